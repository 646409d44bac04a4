# Formulas from https://github.com/TUMcps/CORA/issues/73
name: spring_rk4
parameters:
  m: 1
  c: 1
  k1: 1
  k3: 2.5
  Ts: 0.1
  u: 0
variables: [x1, x2]
let:
  a1: (-c*x2 - k1*x1 - k3*x1^3 + u)/m
  p2: x1 + Ts/2*x2
  v2: x2 + Ts/2*a1
  a2: (-c*v2 - k1*p2 - k3*p2^3 + u)/m
  p3: x1 + Ts/2*v2
  v3: x2 + Ts/2*a2
  a3: (-c*v3 - k1*p3 - k3*p3^3 + u)/m
  p4: x1 + Ts*v3
  v4: x2 + Ts*a3
  a4: (-c*v4 - k1*p4 - k3*p4^3 + u)/m
constraints:
  - -1 <= x1 <= 1
  - -1 <= x2 <= 1
steps: 10
map:
  x1: x1 + Ts/6*(x2 + 2*v2 + 2*v3 + v4)
  x2: x2 + Ts/6*(a1 + 2*a2 + 2*a3 + a4)
