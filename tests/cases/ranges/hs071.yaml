# Formulas from GLOBALLib/COCONUT, as in ibex-team/ibex-lib benchs/optim/easy/hs071.bch
variables:
- x1
- x2
- x3
- x4
constraints:
- 1 <= x1 <= 5
- 1 <= x2 <= 5
- 1 <= x3 <= 5
- 1 <= x4 <= 5
- x1*x2*x3*x4 >= 25
- x1^2+x2^2+x3^2+x4^2 -40 ==0
map:
  y: x1 *x4*(x1 + x2 + x3) + x3
