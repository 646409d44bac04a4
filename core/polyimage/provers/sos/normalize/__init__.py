"""Make a problem fit for SOS programs.

In comes a problem. Out come polynomial systems scaled to the unit box, one for each branch, and
the region B, with the steps that prove all of it.
"""
