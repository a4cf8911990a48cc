name: SIRS with deaths from the disease
flows:
  -> S: Lambda
  S -> I: beta*S*I
  I -> R: gamma*I
  R -> S: omega*R
  S ->: mu*S
  I ->: (mu + delta)*I
  R ->: mu*R
infected: [I]
parameters: [Lambda, beta, gamma, omega, mu, delta]
