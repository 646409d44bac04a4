# Formulas from dleeim/Safe-Bayesian-Optimization problems/WilliamOttoReactor_Problem.py
parameters:
  Fa: 1.8275
  V: 2105.2
variables: [Fb, Tr, xa, xb, xc, xp, xe, xg]
let:
  F: Fa + Fb
  r1: V*1.6599e6*exp(-6666.7/(Tr + 273))*xa*xb
  r2: V*7.2177e8*exp(-8333.3/(Tr + 273))*xb*xc
  r3: V*2.6745e12*exp(-11111/(Tr + 273))*xc*xp
constraints:
  - 4 <= Fb <= 7
  - 70 <= Tr <= 100
  - 0 <= xa <= 1
  - 0 <= xb <= 1
  - 0 <= xc <= 1
  - 0 <= xp <= 1
  - 0 <= xe <= 1
  - 0 <= xg <= 1
  - F*xa == Fa - r1
  - F*xb == Fb - r1 - r2
  - F*xc == 2*r1 - 2*r2 - r3
  - F*xp == r2 - r3/2
  - F*xe == 2*r2
  - F*xg == 1.5*r3
  - xa <= 0.12
  - xg <= 0.08
project: [Fb, Tr]
