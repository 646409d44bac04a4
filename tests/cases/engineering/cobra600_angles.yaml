# cobra600.yaml with its two angles as the variables.
name: cobra600_angles
variables: [t, u]
constraints:
  - -acos(0.6427876097) <= t <= acos(0.6427876097)
  - -acos(0.0348994967) <= u <= acos(0.0348994967)
map:
  px: 0.325*cos(t) + 0.275*cos(t + u)
  py: 0.325*sin(t) + 0.275*sin(t + u)
