# The unit disc under a map with a minimum in it.
# Source: Magron, Henrion, Lasserre, "Semidefinite approximations of projections and polynomial
# images of semi-algebraic sets" (2015), Example 4.
name: min_map
variables: [x1, x2]
constraints:
  - x1^2 + x2^2 <= 1
map:
  y1: min(x1 + x1*x2, x1^2)/3
  y2: (x2 - x1^3)/3
region:
  ball: {center: [0, 0], radius: 1}
