# Formulas from Munoz & Narkawicz, J. Automated Reasoning 51 (2013), as transcribed in public code (NASA Kodiak examples and others)
variables:
- x1
- x2
- x3
- x4
- x5
- x6
- x7
constraints:
- -1 <= x1 <= 1
- -1 <= x2 <= 1
- -1 <= x3 <= 1
- -1 <= x4 <= 1
- -1 <= x5 <= 1
- -1 <= x6 <= 1
- -1 <= x7 <= 1
map:
  y: x1^2 + 2*x2^2 + 2*x3^2 + 2*x4^2 + 2*x5^2 + 2*x6^2 + 2*x7^2 - x1
