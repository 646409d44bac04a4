# Formulas from amosborne/worstcase README.md
variables: [R1, R2, R3, R4, R5, Vos]
let:
  vn: 36*R3/(R2 + R3) + Vos
constraints:
  - 0.099 <= R1 <= 0.101
  - 990.99 <= R2 <= 1011.01
  - 49995 <= R3 <= 51005
  - 990.99 <= R4 <= 1011.01
  - 49995 <= R5 <= 51005
  - -150e-6 <= Vos <= 150e-6
map:
  vout: vn - (36 - R1 - vn)*R5/R4
