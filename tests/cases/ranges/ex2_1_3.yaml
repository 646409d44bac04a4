# Formulas from GLOBALLib/COCONUT, as in ibex-team/ibex-lib benchs/optim/easy/ex2_1_3.bch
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
- x11
- x12
- x13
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
- 0 <= x10 <= 10
- 0 <= x11 <= 10
- 0 <= x12 <= 10
- 0 <= x13 <= 1
- 2*x1 + 2*x2 + x10 + x11 <= 10
- 2*x1 + 2*x3 + x10 + x12 <= 10
- 2*x2 + 2*x3 + x11 + x12 <= 10
- '- 8*x1 + x10 <= 0'
- '- 8*x2 + x11 <= 0'
- '- 8*x3 + x12 <= 0'
- '- 2*x4 - x5 + x10 <= 0'
- '- 2*x6 - x7 + x11 <= 0'
- '- 2*x8 - x9 + x12 <= 0'
map:
  y: 5*x1 - 0.5*(10*x1^2 + 10*x2^2 + 10*x3^2 + 10*x4^2 )+ 5*x2 + 5*x3 + 5*x4 - x5 - x6 - x7 - x8 - x9 - x10 - x11 - x12 - x13
