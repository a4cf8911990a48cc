name: Tuberculosis with reinfection
define:
  N: S + E + I + T
flows:
  -> S: Lambda
  S -> E: beta*S*I/N
  T -> E: sigma*beta*T*I/N
  E -> I: k*E + p*beta*E*I/N
  I -> T: r*I
  S ->: mu*S
  E ->: mu*E
  I ->: (mu + delta)*I
  T ->: mu*T
infected: [E, I]
assume: [sigma <= 1, p <= 1]
parameters: [Lambda, beta, sigma, p, k, r, mu, delta]
