# Formulas from hiwane/qe_problems: problems/opt/lampinen00.mpl (2nd problem)
name: lampinen_curve
variables: [x1, x2]
constraints:
  - -10 <= x1 <= 10
  - -10 <= x2 <= 10
map:
  f1: abs(6 - sqrt(x1^2 + x2^2))
  f2: abs(8 - sqrt(x1^2 + x2^2))
