# Formulas from Tarheel-Formal-Methods/kaa-dynamic: models/vanderpol.py
name: vdp70
variables: [x, y]
constraints:
  - 0 <= x <= 0.05
  - 1.95 <= y <= 2
steps: 70
map:
  x: x + 0.08*y
  y: y + 0.08*((1 - x^2)*y - x)
