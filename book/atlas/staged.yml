name: Staged progression
flows:
  -> S: Lambda
  S -> I1: (beta1*I1 + beta2*I2 + beta3*I3)*S
  I1 -> I2: nu1*I1
  I2 -> I3: nu2*I2
  S ->: mu*S
  I1 ->: mu*I1
  I2 ->: mu*I2
  I3 ->: (mu + delta)*I3
infected: [I1, I2, I3]
parameters: [Lambda, beta1, beta2, beta3, nu1, nu2, mu, delta]
