"""Planes from outside, proved by halving boxes of the inputs.

`region.py` proves the first enclosure, B. After that, `splitting.py` splits leaves of the
partition. For each new leaf, `probing.py` finds a normal and `search.py` proves a plane with it.
"""
