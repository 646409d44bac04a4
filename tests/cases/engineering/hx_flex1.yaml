# Formulas from IDAES/idaes-pse idaes/apps/flexibility_analysis/examples/nonlin_hx_network.py
variables: [F, Q]
constraints:
  - 1 <= F <= 1.8
  - -1000 <= Q <= 1000
  - Q*(1/F - 0.5) + 10/F <= 25
  - (10 + Q)/F <= 190
  - 260 <= (250 + Q)/F <= 270
project: [F]
