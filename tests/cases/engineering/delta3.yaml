# Formulas from dbddqy/visual_kinematics examples/delta_workspace.py
variables: [q1, q2, q3]
let:
  r1: 0.1 + 0.3*cos(q1)
  dx1: 1*r1
  dy1: 0*r1
  dz1: -0.3*sin(q1)
  r2: 0.1 + 0.3*cos(q2)
  dx2: (-1/2)*r2
  dy2: (sqrt(3)/2)*r2
  dz2: -0.3*sin(q2)
  r3: 0.1 + 0.3*cos(q3)
  dx3: (-1/2)*r3
  dy3: (-sqrt(3)/2)*r3
  dz3: -0.3*sin(q3)
  ax: dx1 - dx3
  bx: dx2 - dx3
  ay: dy1 - dy3
  by: dy2 - dy3
  az: dz1 - dz3
  bz: dz2 - dz3
  nx: ay*bz - az*by
  ny: az*bx - ax*bz
  nz: ax*by - ay*bx
  aa: ax^2 + ay^2 + az^2
  bb: bx^2 + by^2 + bz^2
  nn: nx^2 + ny^2 + nz^2
  wx: aa*bx - bb*ax
  wy: aa*by - bb*ay
  wz: aa*bz - bb*az
  cx: wy*nz - wz*ny
  cy: wz*nx - wx*nz
  cz: wx*ny - wy*nx
  ex: cx/(2*nn)
  ey: cy/(2*nn)
  ez: cz/(2*nn)
  t: sqrt((0.25 - ex^2 - ey^2 - ez^2)/nn)
constraints:
  - -pi/12 <= q1 <= pi/2
  - -pi/12 <= q2 <= pi/2
  - -pi/12 <= q3 <= pi/2
map:
  x: dx3 + ex - t*nx
  y: dy3 + ey - t*ny
  z: dz3 + ez - t*nz
