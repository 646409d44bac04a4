# Formulas from IDAES/idaes-pse idaes/apps/flexibility_analysis/examples/linear_hx_network.py
variables: [T1, T3, T5, T8, T2, T4, T6, T7, Qc]
constraints:
  - 610 <= T1 <= 630
  - 378 <= T3 <= 398
  - 573 <= T5 <= 593
  - 303 <= T8 <= 323
  - 0 <= T2 <= 1000
  - 0 <= T4 <= 1000
  - 0 <= T6 <= 1000
  - 0 <= T7 <= 1000
  - 1.5*(T1 - T2) == 2*(T4 - T3)
  - T5 - T6 == 2*(563 - T4)
  - T6 - T7 == 3*(393 - T8)
  - Qc == 1.5*(T2 - 350)
  - T2 >= T3
  - T6 >= T4
  - T7 >= T8
  - T6 >= 393
  - T7 <= 323
project: [T1, T3, T5, T8]
