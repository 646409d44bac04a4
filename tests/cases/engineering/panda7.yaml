# Formulas from a public Monte Carlo workspace script for the Franka Panda
variables: [q1, q2, q3, q4, q5, q6, q7]
let:
  x7: 0.088*cos(q7)
  y7: 0.088*sin(q7)
  z7: 0
  x6: cos(q6)*x7 - sin(q6)*(-z7)
  y6: sin(q6)*x7 + cos(q6)*(-z7)
  z6: 0 + y7
  x5: cos(q5)*(x6 - 0.0825) - sin(q5)*z6
  y5: sin(q5)*(x6 - 0.0825) + cos(q5)*z6
  z5: 0.384 - y6
  x4: cos(q4)*(x5 + 0.0825) - sin(q4)*(-z5)
  y4: sin(q4)*(x5 + 0.0825) + cos(q4)*(-z5)
  z4: 0 + y5
  x3: cos(q3)*x4 - sin(q3)*(-z4)
  y3: sin(q3)*x4 + cos(q3)*(-z4)
  z3: 0.316 + y4
  x2: cos(q2)*x3 - sin(q2)*(-z3)
  y2: sin(q2)*x3 + cos(q2)*(-z3)
  z2: 0 + y3
  x1: cos(q1)*x2 - sin(q1)*z2
  y1: sin(q1)*x2 + cos(q1)*z2
  z1: 0.333 - y2
constraints:
  - -2.8973 <= q1 <= 2.8973
  - -1.7628 <= q2 <= 1.7628
  - -2.8973 <= q3 <= 2.8973
  - -3.0718 <= q4 <= -0.0698
  - -2.8973 <= q5 <= 2.8973
  - -0.0175 <= q6 <= 3.7525
  - -2.8973 <= q7 <= 2.8973
map:
  x: x1
  y: y1
  z: z1
