# Formulas from GLOBALLib/COCONUT, as in ibex-team/ibex-lib benchs/optim/medium/ex2_1_9.bch
variables:
- x1
- x2
- x3
- x4
- x5
- x6
- x7
- x8
- x9
- x10
constraints:
- 0 <= x1 <= 1
- 0 <= x2 <= 1
- 0 <= x3 <= 1
- 0 <= x4 <= 1
- 0 <= x5 <= 1
- 0 <= x6 <= 1
- 0 <= x7 <= 1
- 0 <= x8 <= 1
- 0 <= x9 <= 1
- 0 <= x10 <= 1
- x1 + x2 + x3 + x4 + x5 + x6 + x7 + x8 + x9 + x10 - 1 ==0
map:
  y: '- (x1*x2 + x2*x3 + x3*x4 + x4*x5 + x5*x6 + x6*x7 + x7*x8 + x8*x9 + x9*x10 + x1*x3 + x2*x4 + x3*x5 + x4*x6 + x5*x7 + x6*x8 + x7*x9 + x8*x10 + x1*x9 + x1*x10 + x2*x10 + x1*x5 + x4*x7)'
