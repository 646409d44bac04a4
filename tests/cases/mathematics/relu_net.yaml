# Formulas from a two-layer test network of the kind that NNV uses; its repository was not recorded
name: relu_net
variables: [x1, x2]
let:
  h1: max(0, 2*x1 + 0.5)
  h2: max(0, x1 - x2 - 1)
  h3: max(0, x1 + x2 - 0.5)
constraints:
  - 0 <= x1 <= 2
  - 0 <= x2 <= 2
map:
  y1: max(0, -h1 + h3 - 0.5)
  y2: max(0, h1 - h2 + 0.5)
