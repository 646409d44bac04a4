# Formulas from qsyn/openQsyn doc/ex_rff.m
parameters:
  w: 5
variables: [k, a, z, wn]
let:
  re: 1 - (w/wn)^2
  im: 2*z*w/wn
constraints:
  - 2 <= k <= 5
  - 1 <= a <= 3
  - 0.1 <= z <= 0.6
  - 4 <= wn <= 8
map:
  phase_deg: (atan2(w, a) - atan2(im, re))*180/pi
  gain_dB: 10*log(k^2*(a^2 + w^2)/(re^2 + im^2))/log(10)
