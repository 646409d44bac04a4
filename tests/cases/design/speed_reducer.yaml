# Formulas from ryojitanabe/reproblems reproblem_python_ver/reproblem.py RE35 (constraints kept as constraints)
name: speed_reducer
variables: [x1, x2, x3, x4, x5, x6, x7]
integers: [x3]
let:
  s1: sqrt((745*x4/(x2*x3))^2 + 1.69e7)/(0.1*x6^3)
  s2: sqrt((745*x5/(x2*x3))^2 + 1.575e8)/(0.1*x7^3)
constraints:
  - 2.6 <= x1 <= 3.6
  - 0.7 <= x2 <= 0.8
  - 17 <= x3 <= 28
  - 7.3 <= x4 <= 8.3
  - 7.3 <= x5 <= 8.3
  - 2.9 <= x6 <= 3.9
  - 5 <= x7 <= 5.5
  - 1/(x1*x2^2*x3) <= 1/27
  - 1/(x1*x2^2*x3^2) <= 1/397.5
  - x4^3/(x2*x3*x6^4) <= 1/1.93
  - x5^3/(x2*x3*x7^4) <= 1/1.93
  - x2*x3 <= 40
  - 5 <= x1/x2 <= 12
  - x4 >= 1.9 + 1.5*x6
  - x5 >= 1.9 + 1.1*x7
  - s1 <= 1300
  - s2 <= 1100
map:
  weight: 0.7854*x1*x2^2*(10*x3^2/3 + 14.933*x3 - 43.0934) - 1.508*x1*(x6^2 + x7^2) + 7.477*(x6^3 + x7^3) + 0.7854*(x4*x6^2 + x5*x7^2)
  stress: s1
goals:
  weight: min
  stress: min
