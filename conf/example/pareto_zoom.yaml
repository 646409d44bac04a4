# A window on the notch in the front of the pareto example.
# Source: Magron, Henrion, Lasserre, "Semidefinite approximations of projections and polynomial
# images of semi-algebraic sets" (2015), Example 3, zoom.
# The formulas are those behind its figures: the set as printed there is unbounded.
name: pareto_zoom
variables: [x1, x2]
constraints:
  - 0 <= x1 <= 5
  - 0 <= x2 <= 3
  - 2.5 - (x1 - 2)^3/2 - x2 >= 0
  - 3.85 + 8*(x2 - x1 + 0.65)^2 - x1 - x2 >= 0
map:
  f1: (x1 + x2 - 7.5)^2 + (x2 - x1 + 3)^2/4
  f2: (x1 - 1)^2/4 + (x2 - 4)^2/4
region:
  ellipsoid: {center: [13.7, 1.8], radii: [1.7, 0.5]}
