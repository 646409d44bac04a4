version: 3
variables: [x, v]
constraints:
  - 0 <= x <= 1
  - 1 <= v <= 2
steps: 4
map:
  x: x + v/4
  v: v/2
project: [x]
