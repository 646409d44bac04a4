# Formulas from petercorke/robotics-toolbox-python src/roboticstoolbox/models/DH/Puma560.py
name: puma560
parameters:
  base: 0.67183
  a2: 0.4318
  a3: 0.0203
  d3: 0.15005
  d4: 0.4318
  deg: pi/180
variables: [q1, q2, q3]
let:
  r: a2*cos(q2) + a3*cos(q2 + q3) - d4*sin(q2 + q3)
constraints:
  - -160*deg <= q1 <= 160*deg
  - -110*deg <= q2 <= 110*deg
  - -135*deg <= q3 <= 135*deg
map:
  x: r*cos(q1) + d3*sin(q1)
  y: r*sin(q1) - d3*cos(q1)
  z: base + a2*sin(q2) + a3*sin(q2 + q3) + d4*cos(q2 + q3)
