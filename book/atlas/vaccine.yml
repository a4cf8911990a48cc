name: SIS with a leaky vaccine
flows:
  -> S: mu
  S -> I: beta*S*I
  V -> I: sigma*beta*V*I
  I -> S: gamma*I
  S -> V: phi*S
  V -> S: theta*V
  S ->: mu*S
  I ->: mu*I
  V ->: mu*V
infected: [I]
assume: [sigma <= 1]
parameters: [beta, sigma, gamma, phi, theta, mu]
