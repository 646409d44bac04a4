"""The semidefinite hierarchies of Magron, Henrion and Lasserre, as a prover.

`prover.py` takes its steps in order: bounds, one polynomial for all of B, and then cells. Each
program goes through `normalize/`, `methods/`, `programs/`, `solvers/` and `rounding/`, in turn.
"""
