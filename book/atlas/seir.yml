name: SEIR
flows:
  -> S: Lambda
  S -> E: beta*S*I
  E -> I: sigma*E
  I -> R: gamma*I
  S ->: mu*S
  E ->: mu*E
  I ->: (mu + delta)*I
  R ->: mu*R
infected: [E, I]
parameters: [Lambda, beta, sigma, gamma, mu, delta]
