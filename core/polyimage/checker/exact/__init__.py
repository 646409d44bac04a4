"""The checker for sum-of-squares proofs, in integers and rationals only.

In come the problem and a tree of cells with their steps. Each step is replayed, and each cell's box
and inequalities must follow from them.
"""
