# Formulas from CODES-group/opyrability docs/examples_gallery/pounce_inverse_mapping.ipynb
name: cstr
parameters:
  v0: 1
  Ca0: 1
  H: 1
variables: [R, RT]
let:
  volume: pi*R^2*H
  k1: exp(-3/RT)
  k2: exp(-10/RT)
  a: volume*k1
  b: v0 + volume*k2
  c: -v0*Ca0
  A: (-b + sqrt(b^2 - 4*a*c))/(2*a)
constraints:
  - 0.25 <= R <= 3
  - 1 <= RT <= 15
map:
  Ca: A
  Cb: k1*A^2*volume/v0
