# Formulas from Munoz & Narkawicz, J. Automated Reasoning 51 (2013), as transcribed in public code (NASA Kodiak examples and others)
variables:
- x1
- x2
- x3
- x4
constraints:
- -0.5 <= x1 <= 0.5
- -0.5 <= x2 <= 0.5
- -0.5 <= x3 <= 0.5
- -0.5 <= x4 <= 0.5
map:
  y: -x1*x3^3 + 4*x2*x3^2*x4 + 4*x1*x3*x4^2 + 2*x2*x4^3 + 4*x1*x3 + 4*x3^2 - 10*x2*x4 - 10*x4^2 + 2
