# Formulas from codac-team/codac (branch codac1): examples/examples_from_pyibex/sphereProj.py
name: codac_shell
variables: [x1, x2, x3]
constraints:
  - 4 <= x1^2 + x2^2 + x3^2 <= 9
  - -1 <= x3 <= 1
map:
  f1: x1
  f2: x2
