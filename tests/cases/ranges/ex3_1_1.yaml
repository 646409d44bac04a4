# Formulas from GLOBALLib/COCONUT, as in ibex-team/ibex-lib benchs/optim/easy/ex3_1_1.bch
variables:
- x1
- x2
- x3
- x4
- x5
- x6
- x7
- x8
constraints:
- 100 <= x1 <= 10000
- 1000 <= x2 <= 10000
- 1000 <= x3 <= 10000
- 10 <= x4 <= 1000
- 10 <= x5 <= 1000
- 10 <= x6 <= 1000
- 10 <= x7 <= 1000
- 10 <= x8 <= 1000
- 0.0025*x4 + 0.0025*x6 <= 1
- '- 0.0025*x4 + 0.0025*x5 + 0.0025*x7 <= 1'
- '- 0.01*x5 + 0.01*x8 <= 1'
- 100*x1 - x1*x6 + 833.33252*x4 <= 83333.333
- x2*x4 - x2*x7 - 1250*x4 + 1250*x5 <= 0
- x3*x5 - x3*x8 - 2500*x5 <= -1250000
map:
  y: x1 + x2 + x3
