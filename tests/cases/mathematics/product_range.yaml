# Formulas from numqi/numqi, PPT numerical range demo
variables: [a1, a2, a3, b1, b2, b3]
constraints:
  - a1^2 + a2^2 + a3^2 == 1
  - b1^2 + b2^2 + b3^2 == 1
map:
  O0: (1 + a3)*b3/(2*sqrt(2))
  O1: (a2*b1 - a1*b2)/2
