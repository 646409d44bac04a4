# A linear system with disturbances. Its image is a zonotope.
name: damped_turn
variables: [x, y, u, v]
disturbances: [u, v]
constraints:
  - 0.9 <= x <= 1.1
  - -0.1 <= y <= 0.1
  - -0.02 <= u <= 0.02
  - -0.01 <= v <= 0.01
steps: 20
map:
  x: 0.93*x - 0.25*y + u
  y: 0.25*x + 0.93*y + v
