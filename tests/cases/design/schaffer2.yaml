# Formulas from https://github.com/openmole/openmole/issues/474
name: schaffer2
variables: [x]
constraints:
  - -5 <= x <= 10
map:
  f1: if(x <= 1, -x, if(x <= 3, x - 2, if(x <= 4, 4 - x, x - 4)))
  f2: (x - 5)^2
goals:
  f1: min
  f2: min
