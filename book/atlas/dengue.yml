name: Dengue with standard incidence
define:
  N: S + I + R
flows:
  -> S: Lambda
  S -> I: a*b*S*Y/N
  I -> R: gamma*I
  S ->: mu*S
  I ->: (mu + delta)*I
  R ->: mu*R
  -> X: Pi
  X -> Y: a*c*X*I/N
  X ->: nu*X
  Y ->: nu*Y
infected: [I, Y]
assume: [b <= 1, c <= 1]
parameters: [Lambda, a, b, c, gamma, mu, delta, Pi, nu]
