# Formulas from power-grid-lib/pglib-opf pglib_opf_case3_lmbd.m
name: power3
parameters:
  r13: 0.065
  x13: 0.62
  h13: 0.45
  r23: 0.025
  x23: 0.75
  h23: 0.7
  r12: 0.042
  x12: 0.9
  h12: 0.3
variables: [V1, V2, V3, th2, th3]
let:
  g13: r13/(r13^2 + x13^2)
  b13: -x13/(r13^2 + x13^2)
  P13: g13*V1^2 - g13*V1*V3*cos(-th3) - b13*V1*V3*sin(-th3)
  Q13: -(b13 + h13/2)*V1^2 + b13*V1*V3*cos(-th3) - g13*V1*V3*sin(-th3)
  P31: g13*V3^2 - g13*V3*V1*cos(th3) - b13*V3*V1*sin(th3)
  Q31: -(b13 + h13/2)*V3^2 + b13*V3*V1*cos(th3) - g13*V3*V1*sin(th3)
  g23: r23/(r23^2 + x23^2)
  b23: -x23/(r23^2 + x23^2)
  P23: g23*V2^2 - g23*V2*V3*cos(th2 - th3) - b23*V2*V3*sin(th2 - th3)
  Q23: -(b23 + h23/2)*V2^2 + b23*V2*V3*cos(th2 - th3) - g23*V2*V3*sin(th2 - th3)
  P32: g23*V3^2 - g23*V3*V2*cos(th3 - th2) - b23*V3*V2*sin(th3 - th2)
  Q32: -(b23 + h23/2)*V3^2 + b23*V3*V2*cos(th3 - th2) - g23*V3*V2*sin(th3 - th2)
  g12: r12/(r12^2 + x12^2)
  b12: -x12/(r12^2 + x12^2)
  P12: g12*V1^2 - g12*V1*V2*cos(-th2) - b12*V1*V2*sin(-th2)
  Q12: -(b12 + h12/2)*V1^2 + b12*V1*V2*cos(-th2) - g12*V1*V2*sin(-th2)
  P21: g12*V2^2 - g12*V2*V1*cos(th2) - b12*V2*V1*sin(th2)
  Q21: -(b12 + h12/2)*V2^2 + b12*V2*V1*cos(th2) - g12*V2*V1*sin(th2)
  Pg1: 110 + 100*(P12 + P13)
  Qg1: 40 + 100*(Q12 + Q13)
  Pg2: 110 + 100*(P21 + P23)
  Qg2: 40 + 100*(Q21 + Q23)
  Pg3: 95 + 100*(P31 + P32)
  Qg3: 50 + 100*(Q31 + Q32)
constraints:
  - 0.9 <= V1 <= 1.1
  - 0.9 <= V2 <= 1.1
  - 0.9 <= V3 <= 1.1
  - -pi/6 <= th2 <= pi/6
  - -pi/6 <= th3 <= pi/6
  - -pi/6 <= th3 - th2 <= pi/6
  - 0 <= Pg1 <= 2000
  - 0 <= Pg2 <= 2000
  - Pg3 == 0
  - -1000 <= Qg1 <= 1000
  - -1000 <= Qg2 <= 1000
  - -1000 <= Qg3 <= 1000
  - P23^2 + Q23^2 <= 0.5^2
  - P32^2 + Q32^2 <= 0.5^2
map:
  P: Pg1
  Q: Qg1
