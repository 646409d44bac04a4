# Formulas from CODES-group/opyrability tests/shower.py
variables: [cold, hot]
constraints:
  - 0 <= cold <= 10
  - 0 <= hot <= 10
map:
  flow: cold + hot
  temperature: (60*cold + 120*hot)/(cold + hot)
