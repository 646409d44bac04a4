"""Points of S and of its image, found by sampling and local solves. None of it is proved.

In comes a system of constraints and outputs. Out come points of S, which of some targets can be
reached, and the attained Pareto front.
"""
