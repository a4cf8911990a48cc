name: A leaky vaccine, asymptomatic and hospital classes and reinfection, with standard incidence
define:
  N: S + V + E + A + I + H + R
  lambda: beta*(I + eta_A*A + eta_H*H)/N
flows:
  -> S: Pi
  S -> V: xi*S
  V -> S: omega*V
  S -> E: lambda*S
  V -> E: (1 - epsilon)*lambda*V
  R -> E: theta*lambda*R
  E -> I: p*sigma*E
  E -> A: (1 - p)*sigma*E
  I -> H: tau*I
  A -> R: gamma_A*A
  I -> R: gamma_I*I
  H -> R: gamma_H*H
  S ->: mu*S
  V ->: mu*V
  E ->: mu*E
  A ->: mu*A
  I ->: (mu + delta_I)*I
  H ->: (mu + delta_H)*H
  R ->: mu*R
infected: [E, A, I, H]
assume: [p < 1, epsilon < 1, theta <= 1]
parameters: {Pi: 400, mu: 1/(70*365), beta: 0.6, eta_A: 0.5, eta_H: 0.1, xi: 0.005, omega: 1/180, epsilon: 0.8,
  theta: 0.6, p: 0.6, sigma: 1/5.2, tau: 0.05, gamma_A: 1/7, gamma_I: 1/10, gamma_H: 1/14, delta_I: 0.002, delta_H: 0.01}
