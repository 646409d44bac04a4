# Every key of version 1. Later releases must go on reading this file.
version: 1
name: sample
variables: [x, no]
constraints:
  - 0 <= x <= 1e-3
  - x^2 + no^2 == 010
map:
  cost: max(x, 0.1*no)
  y: x
region:
  ellipsoid: {center: [0.1, -2], radii: [1/3, 1e3]}
goals: {cost: min, y: max}
