"""Proofs: `rounding` makes them and is not trusted; `checker` checks them and is."""
