# Formulas from Munoz & Narkawicz, J. Automated Reasoning 51 (2013), as transcribed in public code (NASA Kodiak examples and others)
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
- -0.1 <= x1 <= 0.4
- 0.4 <= x2 <= 1
- -0.7 <= x3 <= -0.4
- -0.7 <= x4 <= 0.4
- 0.1 <= x5 <= 0.2
- -0.1 <= x6 <= 0.2
- -0.3 <= x7 <= 1.1
- -1.1 <= x8 <= -0.3
map:
  y: -x1*x6^3 + 3*x1*x6*x7^2 - x3*x7^3 + 3*x3*x7*x6^2 - x2*x5^3 + 3*x2*x5*x8^2 - x4*x8^3 + 3*x4*x8*x5^2 - 0.9563453
