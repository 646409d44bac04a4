# Symplectic Euler steps keep areas, so the image has the area of S after any number of them.
name: pendulum
variables: [angle, speed]
let:
  faster: speed - 0.01*sin(angle)
constraints:
  - 0.49 <= angle <= 0.51
  - -0.01 <= speed <= 0.01
steps: 100
map:
  angle: angle + 0.01*faster
  speed: faster
