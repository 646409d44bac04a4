# Hénon's map with a disturbance. It folds the start into a thin, curved band.
name: shaken_henon
variables: [x, y, w]
disturbances: [w]
constraints:
  - -0.5 <= x <= 0.5
  - -0.5 <= y <= 0.5
  - -0.05 <= w <= 0.05
steps: 10
map:
  x: 1 - 0.8*x^2 + y + w
  y: 0.3*x
