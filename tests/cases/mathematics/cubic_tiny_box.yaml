# Formulas from dreossi/sapo: sapo/examples/Mandelbrot_3.sil
name: cubic_tiny_box
variables: [a, b]
constraints:
  - -0.250000001 <= a <= -0.249999999
  - -0.775000001 <= b <= -0.774999999
map:
  a_next: 3*a*b^2 - a^3 + 0.60159
  b_next: b^3 - 3*a^2*b + 0.505
