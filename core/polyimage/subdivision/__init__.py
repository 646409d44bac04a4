"""The second prover, and the inner set. Nothing here is trusted.

In comes a problem's graph. Out comes a partition of B, whose cells have planes that bound the image
from outside, and patches that fill it from inside, in the form that the checker reads.
"""
