# Formulas from jberwald/ds: matlab/maps/init_henon.m
name: henon
variables: [x1, x2]
constraints:
  - -2 <= x1 <= 2
  - -2 <= x2 <= 2
map:
  f1: 1 - 1.4*x1^2 + x2
  f2: 0.3*x1
