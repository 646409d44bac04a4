# Formulas from GLOBALLib/COCONUT, as in ibex-team/ibex-lib benchs/optim/easy/ex2_1_1.bch
variables:
- x1
- x2
- x3
- x4
- x5
constraints:
- 0 <= x1 <= 1
- 0 <= x2 <= 1
- 0 <= x3 <= 1
- 0 <= x4 <= 1
- 0 <= x5 <= 1
- 20*x1 + 12*x2 + 11*x3 + 7*x4 + 4*x5 <= 40
map:
  y: 42*x1 - 0.5*(100*x1^2 + 100*x2^2 + 100*x3^2 + 100*x4^2 + 100*x5^2) + 44*x2 + 45*x3 + 47*x4 + 47.5*x5
