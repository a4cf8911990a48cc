name: Ross-Macdonald
equations:
  x: m*a*b*y*(1 - x) - r*x
  y: a*c*x*(1 - y) - g*y
infected: [x, y]
assume: [x <= 1, y <= 1]
parameters: [m, a, b, c, r, g]
