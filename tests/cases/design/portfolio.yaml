# Formulas from hiwane/qe_problems: problems/paper/portfolio1.mpl (1st problem)
name: portfolio
variables: [x1, x2, x3]
constraints:
  - x1 >= 0
  - x2 >= 0
  - x3 >= 0
  - x1 + x2 + x3 <= 10000
  - 5*x1 - 4*x2 + 15*x3 >= 100000
map:
  risk: 8*x1^2 + 3*x2^2 + 45*x3^2 - 40*x1*x2 + 10*x1*x3 - 30*x2*x3
