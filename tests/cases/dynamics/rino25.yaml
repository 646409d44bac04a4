# Formulas from cosynus-lix/RINO: discrete_system.h, system 15
name: rino25
variables: [x, y]
constraints:
  - 0.05 <= x <= 0.1
  - 0.99 <= y <= 1
steps: 25
map:
  x: x + 0.005*(x^2 - y^2)
  y: y + 0.02*x*y
