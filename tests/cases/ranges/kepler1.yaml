# Formulas from FPBench/FPBench benchmarks/fptaylor-real2float.fpcore (from Magron's Real2Float)
variables:
- x1
- x2
- x3
- x4
constraints:
- 4 <= x1 <= 6.36
- 4 <= x2 <= 6.36
- 4 <= x3 <= 6.36
- 4 <= x4 <= 6.36
map:
  y: x1*x4*(-x1 + x2 + x3 - x4) + x2*(x1 - x2 + x3 + x4) + x3*(x1 + x2 - x3 + x4) - x2*x3*x4 - x1*x3 - x1*x2 - x4
