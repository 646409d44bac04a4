"""A problem as its owner typed it.

In comes text, a file or SymPy objects. Out comes a checked `Problem`, or one message that names the
fault and its place.
"""
