# Formulas from dreossi/sapo sapo/examples/LotkaVolterra.sil
variables: [x1, x2, x3, x4, x5]
constraints:
  - 0.95 <= x1 <= 1
  - 0.95 <= x2 <= 1
  - 0.95 <= x3 <= 1
  - 0.95 <= x4 <= 1
  - 0.95 <= x5 <= 1
map:
  x1: x1 + 0.01*x1*(1 - x1 - 0.85*x2 - 0.5*x5)
  x2: x2 + 0.01*x2*(1 - x2 - 0.85*x3 - 0.5*x1)
  x3: x3 + 0.01*x3*(1 - x3 - 0.85*x4 - 0.5*x2)
  x4: x4 + 0.01*x4*(1 - x4 - 0.85*x5 - 0.5*x3)
  x5: x5 + 0.01*x5*(1 - x5 - 0.85*x1 - 0.5*x4)
steps: 30
