# Formulas from anyoptimization/pymoo: pymoo/problems/multi/truss2d.py
name: truss2d
variables: [x1, x2, h]
constraints:
  - 0 <= x1 <= 0.01
  - 0 <= x2 <= 0.01
  - 1 <= h <= 3
  - max(20*sqrt(16 + h^2)/(h*x1), 80*sqrt(1 + h^2)/(h*x2)) <= 100000
map:
  volume: x1*sqrt(16 + h^2) + x2*sqrt(1 + h^2)
  stress: max(20*sqrt(16 + h^2)/(h*x1), 80*sqrt(1 + h^2)/(h*x2))
