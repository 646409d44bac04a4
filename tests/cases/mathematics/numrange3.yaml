# Formulas from numericalshadow/numericalshadow.org: wiki/numerical-range/examples/3x3.md (example 1)
name: numrange3
variables: [a1, b1, a2, b2, a3, b3]
constraints:
  - a1^2 + b1^2 + a2^2 + b2^2 + a3^2 + b3^2 == 1
map:
  w_re: a1^2 + b1^2 - (a2^2 + b2^2 + a3^2 + b3^2)/2 + a1*a2 + b1*b2 + a1*a3 + b1*b3 + a2*a3 + b2*b3
  w_im: sqrt(3)/2*(a2^2 + b2^2 - a3^2 - b3^2) + a1*b2 - b1*a2 + a1*b3 - b1*a3 + a2*b3 - b2*a3
