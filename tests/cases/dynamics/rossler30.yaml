# Formulas from dreossi/sapo: sapo/examples/Rossler.sil
name: rossler30
variables: [x, y, z]
constraints:
  - 0.09 <= x <= 0.1
  - 4.99 <= y <= 5
  - 0.09 <= z <= 0.1
steps: 30
map:
  x: x + 0.025*(-y - z)
  y: y + 0.025*(x + 0.1*y)
  z: z + 0.025*(0.1 + z*(x - 14))
