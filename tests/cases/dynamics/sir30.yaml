# Formulas from dreossi/sapo: sapo/examples/SIR.sil
name: sir30
variables: [s, i, r]
constraints:
  - 0.79 <= s <= 0.8
  - 0.19 <= i <= 0.2
  - 0.000099 <= r <= 0.0001
steps: 30
map:
  s: s - 0.034*s*i
  i: i + 0.034*s*i - 0.005*i
  r: r + 0.005*i
