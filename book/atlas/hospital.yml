name: Asymptomatic and hospital classes
define:
  lambda: beta*(I + eta_A*A + eta_H*H)
flows:
  -> S: Lambda
  S -> E: lambda*S
  E -> I: p*sigma*E
  E -> A: (1 - p)*sigma*E
  I -> H: tau*I
  A -> R: gamma_A*A
  I -> R: gamma_I*I
  H -> R: gamma_H*H
  S ->: mu*S
  E ->: mu*E
  A ->: mu*A
  I ->: mu*I
  H ->: (mu + delta)*H
  R ->: mu*R
infected: [E, A, I, H]
assume: [p < 1]
parameters: [Lambda, beta, eta_A, eta_H, p, sigma, tau, gamma_A, gamma_I, gamma_H, mu, delta]
