# Formulas from anyoptimization/pymoo: pymoo/problems/multi/osy.py
name: osy
variables: [x1, x2, x3, x4, x5, x6]
constraints:
  - 0 <= x1 <= 10
  - 0 <= x2 <= 10
  - 1 <= x3 <= 5
  - 0 <= x4 <= 6
  - 1 <= x5 <= 5
  - 0 <= x6 <= 10
  - 2 <= x1 + x2 <= 6
  - x2 - x1 <= 2
  - x1 - 3*x2 <= 2
  - (x3 - 3)^2 + x4 <= 4
  - (x5 - 3)^2 + x6 >= 4
map:
  f1: -(25*(x1 - 2)^2 + (x2 - 2)^2 + (x3 - 1)^2 + (x4 - 4)^2 + (x5 - 1)^2)
  f2: x1^2 + x2^2 + x3^2 + x4^2 + x5^2 + x6^2
