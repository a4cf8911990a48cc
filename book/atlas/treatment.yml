name: SIR with saturated treatment
flows:
  -> S: Lambda
  S -> I: beta*S*I
  I -> R: gamma*I + r*I/(1 + alpha*I)
  S ->: mu*S
  I ->: (mu + delta)*I
  R ->: mu*R
infected: [I]
parameters: [Lambda, beta, gamma, r, alpha, mu, delta]
