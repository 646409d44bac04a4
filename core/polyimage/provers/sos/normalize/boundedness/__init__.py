"""Bounds that intervals cannot find.

In comes a derivation with variables that are still unbounded. Out come proved bounds from linear or
SOS programs, or a message that says which bound the problem lacks.
"""
