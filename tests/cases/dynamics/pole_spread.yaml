# Formulas from saibermehmet/KOM501E-Control-of-Systems-with-Parameter-Uncertainties-Homework-1 Q1/HW1Q1.m
name: pole_spread
variables: [q1, q2, q3, q4, re, im]
let:
  a4: 345/53 + 73/24*q1
  a3: 184/15 + 211919/47520*q1 + 12/17*q4
  a2: 497/16 + 1112447/49680*q1 + 12/17*q3 + 11/26*q4
  a1: 384/17 + 6325669/364320*q1 + 12/17*q2 + 9/32*q3 + 3/35*q4
  a0: 1533/47 + 48326/1587*q1 + 7/50*q2 + q4/199
  r2: re^2 - im^2
  i2: 2*re*im
  r3: re^3 - 3*re*im^2
  i3: 3*re^2*im - im^3
  r4: re^4 - 6*re^2*im^2 + im^4
  i4: 4*re^3*im - 4*re*im^3
  r5: re^5 - 10*re^3*im^2 + 5*re*im^4
  i5: 5*re^4*im - 10*re^2*im^3 + im^5
constraints:
  - -1 <= q1 <= 1
  - -1 <= q2 <= 1
  - -1 <= q3 <= 1
  - -1 <= q4 <= 1
  - r5 + a4*r4 + a3*r3 + a2*r2 + a1*re + a0 == 0
  - i5 + a4*i4 + a3*i3 + a2*i2 + a1*im == 0
project: [re, im]
