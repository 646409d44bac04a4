"""The attained side of a Pareto front, found by local solves. The checker proves its points."""
