# Formulas from petercorke/robotics-toolbox-matlab: models/mdl_cobra600.m
name: cobra600
variables: [c1, s1, c2, s2]
constraints:
  - c1^2 + s1^2 == 1
  - c2^2 + s2^2 == 1
  - c1 >= 0.6427876097
  - c2 >= 0.0348994967
map:
  px: 0.325*c1 + 0.275*(c1*c2 - s1*s2)
  py: 0.325*s1 + 0.275*(s1*c2 + c1*s2)
