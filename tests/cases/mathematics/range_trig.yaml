# Formulas from https://github.com/JuliaReach/RangeEnclosures.jl/issues/149
name: range_trig
variables: [x1, x2]
constraints:
  - -5 <= x1 <= 5
  - -5 <= x2 <= 5
map:
  h: sin(x1) - cos(x2) - sin(x1)*cos(x1)
