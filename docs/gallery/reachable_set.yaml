# Where can a Van der Pol oscillator be after one Euler step of length 0.5?
# It starts anywhere in a disc, and a bounded force u pushes it.
name: reachable_set
variables: [position, speed, u]
constraints:
  - (position - 0.5)^2 + speed^2 <= 1
  - -0.2 <= u <= 0.2
map:
  next_position: position + 0.5*speed
  next_speed: speed + 0.5*((1 - position^2)*speed - position + u)
