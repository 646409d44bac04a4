# Formulas from ryojitanabe/reproblems reproblem_python_ver/reproblem.py RE32 (constraints kept as constraints)
name: welded_beam
parameters:
  P: 6000
  L: 14
  E: 30000000
  G: 12000000
  tauMax: 13600
  sigmaMax: 30000
variables: [x1, x2, x3, x4]
let:
  M: P*(L + x2/2)
  R: sqrt(x2^2/4 + ((x1 + x3)/2)^2)
  J: 2*sqrt(2)*x1*x2*(x2^2/12 + ((x1 + x3)/2)^2)
  t2: M*R/J
  t1: P/(sqrt(2)*x1*x2)
  tau: sqrt(t1^2 + 2*t1*t2*x2/(2*R) + t2^2)
  sigma: 6*P*L/(x4*x3^2)
  PC: 4.013*E*sqrt(x3^2*x4^6/36)/L^2*(1 - x3/(2*L)*sqrt(E/(4*G)))
constraints:
  - 0.125 <= x1 <= 5
  - 0.1 <= x2 <= 10
  - 0.1 <= x3 <= 10
  - 0.125 <= x4 <= 5
  - tau <= tauMax
  - sigma <= sigmaMax
  - x1 <= x4
  - PC >= P
map:
  cost: 1.10471*x1^2*x2 + 0.04811*x3*x4*(14 + x2)
  deflection: 4*P*L^3/(E*x4*x3^3)
goals:
  cost: min
  deflection: min
