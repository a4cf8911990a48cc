name: A water reservoir
flows:
  -> S: Lambda
  S -> I: (beta_I*I + beta_W*W)*S
  I -> R: gamma*I
  -> W: alpha*I
  W ->: xi*W
  S ->: mu*S
  I ->: (mu + delta)*I
  R ->: mu*R
infected: [I, W]
parameters: [Lambda, beta_I, beta_W, gamma, alpha, xi, mu, delta]
