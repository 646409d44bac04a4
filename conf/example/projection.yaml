# The shadow of a ball with two holes.
# Source: Magron, Henrion, Lasserre, "Semidefinite approximations of projections and polynomial
# images of semi-algebraic sets" (2015), Example 2.
name: projection
variables: [x1, x2, x3]
constraints:
  - x1^2 + x2^2 + x3^2 <= 1
  - (x1 + 0.5)^2 + x2^2 >= 0.25
  - (x1 - 0.5)^4 + x2^4 >= 1/9
map:
  y1: x1
  y2: x2
region:
  ball: {center: [0, 0], radius: 1}
