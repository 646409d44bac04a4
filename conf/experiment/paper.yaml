# Every figure and table of Magron, Henrion, Lasserre (2015).
grids:
  # Example 1: the table. The figures are its first four orders.
  - example: ball_image
    method: exists,measure,lifted
    order: 1,2,3,4,5,6
  # Example 2: the figures.
  - example: projection
    method: exists,measure
    order: 2,3,4
  # Example 3: the figures, then the zoom.
  - example: pareto
    method: exists,measure
    order: 1,2,4
  - example: pareto_zoom
    method: exists
    order: 4,5
  # Example 4: the table, with measure at r = 4 and 5, where the paper ran out of memory.
  - example: min_map
    method: exists,measure,lifted
    order: 1,2,3,4,5
