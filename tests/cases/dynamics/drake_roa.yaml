# Formulas from https://github.com/RobotLocomotion/drake/issues/12876
name: drake_roa
variables: [x1, x2]
constraints:
  - (10*x1^2 + 28*x1*x2 + 20*x2^2)*(10*x1^2 - 28*x1*x2 + 20*x2^2) <= 1
map:
  v: x1^2 + x2^2
  vdot: 8*(10*x1^2 + 28*x1*x2 + 20*x2^2)*(10*x1^2 - 28*x1*x2 + 20*x2^2)*((10*x1^2 + 28*x1*x2 + 20*x2^2)*(10*x1^2 - 28*x1*x2 + 20*x2^2) - 1)
