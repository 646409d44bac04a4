# The unit disc under a cubic map.
# Source: Magron, Henrion, Lasserre, "Semidefinite approximations of projections and polynomial
# images of semi-algebraic sets" (2015), Example 1.
name: ball_image
variables: [x1, x2]
constraints:
  - x1^2 + x2^2 <= 1
map:
  y1: (x1 + x1*x2)/2
  y2: (x2 - x1^3)/2
region:
  ball: {center: [0, 0], radius: 1}
