"""The proof so far, which all the provers share. The checker does not trust any of it.

`state.py` holds the present `Partition`: the region B, its cells with their planes and patches,
and the polynomials that cut them. A partition never changes. A step makes a new one from it.
"""
