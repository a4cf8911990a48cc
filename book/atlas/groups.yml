name: SIS in two groups
equations:
  x: (beta11*x + beta12*y)*(1 - x) - gamma1*x
  y: (beta21*x + beta22*y)*(1 - y) - gamma2*y
infected: [x, y]
assume: [x <= 1, y <= 1]
parameters: [beta11, beta12, beta21, beta22, gamma1, gamma2]
