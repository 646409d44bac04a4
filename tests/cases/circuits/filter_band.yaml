# Formulas from PabloArellanoEstrada/Filtros B9_BajaMFF_3.py
variables: [R1, R2, R3, R4, C1, C2, C3, lf]
let:
  w: 2*pi*10^lf
  k: 1/(R1*R2*R3*C1*C2*C3)
  a2: (1/R1 + 1/R2)/C1 + (1/R2 + 1/R3 + 1/R4)/C2
  a1: (1/(R1*R2) + 1/(R1*R3) + 1/(R2*R3) + 1/(R2*R4) + 1/(R1*R4))/(C1*C2) + 1/(C2*C3*R3*R4)
  a0: k*(R1 + R2)/R4
constraints:
  - 36 <= R1 <= 44
  - 90 <= R2 <= 110
  - 180 <= R3 <= 220
  - 270 <= R4 <= 330
  - 1.6e-6 <= C1 <= 2.4e-6
  - 0.8e-6 <= C2 <= 1.2e-6
  - 1.6e-6 <= C3 <= 2.4e-6
  - 1 <= lf <= 5
map:
  log_f: lf
  gain_dB: 10*log(k^2/((a0 - a2*w^2)^2 + (a1*w - w^3)^2))/log(10)
