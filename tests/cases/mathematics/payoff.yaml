# Formulas from Mathematics StackExchange question 3418927
name: payoff
variables: [p1, p2, q1, q2]
constraints:
  - p1 >= 0
  - p2 >= 0
  - q1 >= 0
  - q2 >= 0
  - p1 + p2 == 1
  - q1 + q2 == 1
map:
  u: 2*p1*q1 + p2*q2
  v: p1*q1 + 2*p2*q2
