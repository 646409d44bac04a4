# A first look: three examples under every method, in under a minute.
grids:
  - example: ball_image
    method: exists,measure,lifted,fitted
    order: 2,3,4
  - example: pareto
    method: exists,measure,lifted,fitted
    order: 2,3
  - example: projection
    method: exists,measure,lifted,fitted
    order: 3,4
