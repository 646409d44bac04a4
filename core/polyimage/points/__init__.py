"""Points of S and of its image, found by sampling and local solves. None of it is proved.

In comes a system of constraints and outputs. Out come points, the image's estimated volume, and the
attained Pareto front.
"""
