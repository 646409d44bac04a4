# Where can a pendulum be after half a second? It starts anywhere in a disc of states, and its
# damping is known only roughly.
parameters:
  h: 0.05             # the length of a step, in seconds
variables: [angle, speed, damping]
let:
  faster: speed - h*(9.81*sin(angle) + damping*speed)
constraints:
  - (angle - 1)^2 + speed^2 <= 0.3^2
  - 0.1 <= damping <= 0.3
steps: 0.5/h
map:
  angle: angle + h*faster
  speed: faster
