# Formulas from FPBench/FPBench benchmarks/fptaylor-real2float.fpcore (from Magron's Real2Float)
variables:
- x1
- x2
- x3
- x4
- x5
- x6
constraints:
- 4 <= x1 <= 6.36
- 4 <= x2 <= 6.36
- 4 <= x3 <= 6.36
- 4 <= x4 <= 6.36
- 4 <= x5 <= 6.36
- 4 <= x6 <= 6.36
map:
  y: x1*x4*(-x1 + x2 + x3 - x4 + x5 + x6) + x2*x5*(x1 - x2 + x3 + x4 - x5 + x6) + x3*x6*(x1 + x2 - x3 + x4 + x5 - x6) - x2*x3*x4 - x1*x3*x5 - x1*x2*x6 - x4*x5*x6
