# Formulas from Flyspeck lemma 9922699028 (y >= 0), the running example of NLCertify, in squared edge lengths
variables:
- x1
- x2
- x3
- x4
- x5
- x6
constraints:
- 4 <= x1 <= 6.3504
- 4 <= x2 <= 6.3504
- 4 <= x3 <= 6.3504
- 6.3504 <= x4 <= 8
- 4 <= x5 <= 6.3504
- 4 <= x6 <= 6.3504
map:
  y: -pi/2 + 1.6294 - 0.2213*(sqrt(x2) + sqrt(x3) + sqrt(x5) + sqrt(x6) - 8) + 0.913*(sqrt(x4) - 2.52) + 0.728*(sqrt(x1) - 2) + atan((x2*x5 + x3*x6 - x2*x3 - x1*x4 - x5*x6 + x1*(-x1 + x2 + x3 - x4 + x5 + x6))/sqrt(4*x1*(x1*x4*(-x1 + x2 + x3 - x4 + x5 + x6) + x2*x5*(x1 - x2 + x3 + x4 - x5 + x6) + x3*x6*(x1 + x2 - x3 + x4 + x5 - x6) - x2*x3*x4 - x1*x3*x5 - x1*x2*x6 - x4*x5*x6)))
