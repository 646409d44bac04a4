# Formulas from vmagron/ParetoImageSDP: paretosdp/examples/dasdennis.m
name: das_dennis
variables: [x1, x2, x3, x4, x5]
constraints:
  - x1 + 2*x2 - x3 - 0.5*x4 + x5 == 2
  - 4*x1 - 2*x2 + 0.8*x3 + 0.6*x4 + 0.5*x5^2 == 0
  - x1^2 + x2^2 + x3^2 + x4^2 + x5^2 <= 10
map:
  f1: x1^2 + x2^2 + x3^2 + x4^2 + x5^2
  f2: 3*x1 + 2*x2 - x3/3 + 0.01*(x4 - x5)^3
