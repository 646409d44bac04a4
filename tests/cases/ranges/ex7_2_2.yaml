# Formulas from GLOBALLib/COCONUT, as in ibex-team/ibex-lib benchs/optim/easy/ex7_2_2.bch
variables:
- x1
- x2
- x3
- x4
- x5
- x6
constraints:
- 0 <= x1 <= 1
- 0 <= x2 <= 1
- 0 <= x3 <= 1
- 0 <= x4 <= 1
- 1e-5 <= x5 <= 16
- 1e-5 <= x6 <= 16
- x1 * (0.09755988*x5 + 1) - 1 ==0
- x2* (0.0965842812*x6 +1) - x1 ==0
- x3 * ( 0.0391908*x5 + 1) + x1 -1 ==0
- x4 *( 0.03527172*x6 +1) - x1 + x2 - x3 ==0
- sqrt(x5) + sqrt(x6) <= 4
map:
  y: '- x4'
