# Formulas from ryojitanabe/reproblems: reproblem_python_ver/reproblem.py (RE34)
name: re34_crash
variables: [x1, x2, x3, x4, x5]
constraints:
  - 1 <= x1 <= 3
  - 1 <= x2 <= 3
  - 1 <= x3 <= 3
  - 1 <= x4 <= 3
  - 1 <= x5 <= 3
map:
  mass: 1640.2823 + 2.3573285*x1 + 2.3220035*x2 + 4.5688768*x3 + 7.7213633*x4 + 4.4559504*x5
  accel: 6.5856 + 1.15*x1 - 1.0427*x2 + 0.9738*x3 + 0.8364*x4 - 0.3695*x1*x4 + 0.0861*x1*x5 + 0.3628*x2*x4 - 0.1106*x1^2 - 0.3437*x3^2 + 0.1764*x4^2
  intrusion: -0.0551 + 0.0181*x1 + 0.1024*x2 + 0.0421*x3 - 0.0073*x1*x2 + 0.024*x2*x3 - 0.0118*x2*x4 - 0.0204*x3*x4 - 0.008*x3*x5 - 0.0241*x2^2 + 0.0109*x4^2
