name: Vector and host, with mass action
flows:
  -> S: Lambda
  S -> I: beta_h*S*Y
  I -> R: gamma*I
  S ->: mu*S
  I ->: (mu + delta)*I
  R ->: mu*R
  -> X: Pi
  X -> Y: beta_v*X*I
  X ->: nu*X
  Y ->: nu*Y
infected: [I, Y]
parameters: [Lambda, beta_h, gamma, mu, delta, Pi, beta_v, nu]
