name: SIRWS, in which exposure boosts waning immunity
flows:
  -> S: mu
  S -> I: beta*S*I
  I -> R: gamma*I
  R -> W: 2*kappa*R
  W -> R: nu*beta*W*I
  W -> S: 2*kappa*W
  S ->: mu*S
  I ->: mu*I
  R ->: mu*R
  W ->: mu*W
infected: [I]
parameters: [beta, gamma, kappa, nu, mu]
