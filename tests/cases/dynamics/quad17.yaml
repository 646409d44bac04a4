# Formulas from dreossi/sapo sapo/examples/Quadcopter.sil
parameters:
  g: 9.81
  Jx: 0.00000429
  Jz: 0.00000834
variables: [pn, pe, h, u, v, w, a, b, c, d, p, q, r, hI, uI, vI, sI]
constraints:
  - 0.2 <= h <= 0.21
  - a == 1
  - pn == 0
  - pe == 0
  - u == 0
  - v == 0
  - w == 0
  - b == 0
  - c == 0
  - d == 0
  - p == 0
  - q == 0
  - r == 0
  - hI == 0
  - uI == 0
  - vI == 0
  - sI == 0
map:
  pn: pn + 0.01*(u*(2*a^2 + 2*b^2 - 1) - 2*v*(a*d - b*c) + 2*w*(a*c + b*d))
  pe: pe + 0.01*(v*(2*a^2 + 2*c^2 - 1) + 2*u*(a*d + b*c) - 2*w*(a*b - c*d))
  h: h + 0.01*(w*(2*a^2 + 2*d^2 - 1) - 2*u*(a*c - b*d) + 2*v*(a*b + c*d))
  u: u + 0.01*(r*v - q*w - 2*g*(a*c - b*d))
  v: v + 0.01*(p*w - r*u + 2*g*(a*b + c*d))
  w: w + 0.01*(q*u - p*v - 181.81*(0.0361*hI + 0.0694*h + 0.0603*w) + g*(2*a^2 + 2*d^2 - 1))
  a: a + 0.01*(-(b*p + c*q + d*r)/2)
  b: b + 0.01*((a*p - d*q + c*r)/2)
  c: c + 0.01*((d*p + a*q - b*r)/2)
  d: d + 0.01*((b*q - c*p + a*r)/2)
  p: p + 0.01*(233100.23*(-0.0003*vI - 0.0005*v - 0.0036*b - 0.0004*p + (Jx - Jz)*q*r))
  q: q + 0.01*(233100.23*(0.0003*uI + 0.0005*u - 0.0036*c - 0.0004*q - (Jx - Jz)*p*r))
  r: r + 0.01*(119904.07*(-0.0003*sI - 0.0012*d - 0.0003*r))
  hI: hI + 0.01*(h - 1)
  uI: uI + 0.01*(u)
  vI: vI + 0.01*(v)
  sI: sI + 0.01*(2*d)
steps: 20
