# Formulas from schukark/intervalpylib: example.py and src/intervalpylib/SymbolicEquationSolver.py
name: rpr2_workspace
variables: [u1, u2, v1, v2]
constraints:
  - v1^2 == (u1 + 4)^2 + u2^2
  - v2^2 == (u1 - 4)^2 + u2^2
  - 3 <= v1 <= 15
  - 3 <= v2 <= 15
map:
  px: u1
  py: u2
