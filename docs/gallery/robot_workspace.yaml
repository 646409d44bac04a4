# Where can the tip of a planar arm go?
parameters:
  upper: 0.5          # the links, in metres
  lower: 0.35
  deg: pi/180
variables: [shoulder, elbow]
constraints:
  - -60*deg <= shoulder <= 60*deg
  - 0 <= elbow <= 120*deg
map:
  x: upper*cos(shoulder) + lower*cos(shoulder + elbow)
  y: upper*sin(shoulder) + lower*sin(shoulder + elbow)
