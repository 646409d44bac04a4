version: 2
parameters:
  h: 0.02
  limit: 30*pi/180
variables: [x, y, w, k]
integers: [k]
disturbances: [w]
let:
  force: (1 - x^2)*y - sin(x)
constraints:
  - -limit <= x <= limit
  - 1.9 <= y <= 2
  - -0.01 <= w <= 0.01
  - 1 <= k <= 3
steps: 30
map:
  x: x + h*y
  y: y + h*if(y >= 0, force + k*w, 0)
