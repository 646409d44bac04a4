"""The exact checker. docs/format.md specifies what it accepts and why that is sound.

It computes with integers and rationals only. Outside this package it trusts the expression parser,
`problem.region`, `polyimage.polynomial` and FLINT, and nothing that produces proofs.
"""
