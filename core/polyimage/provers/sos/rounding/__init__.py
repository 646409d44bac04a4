"""Makers of exact proofs. Nothing here is trusted.

In come a solver's floating-point certificates. Out come steps for the checker, each taken by
driving the checker's own rules.
"""
