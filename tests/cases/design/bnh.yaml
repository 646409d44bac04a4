# Formulas from anyoptimization/pymoo: pymoo/problems/multi/bnh.py
name: bnh
variables: [x1, x2]
constraints:
  - 0 <= x1 <= 5
  - 0 <= x2 <= 3
  - (x1 - 5)^2 + x2^2 <= 25
  - (x1 - 8)^2 + (x2 + 3)^2 >= 7.7
map:
  f1: 4*x1^2 + 4*x2^2
  f2: (x1 - 5)^2 + (x2 - 5)^2
