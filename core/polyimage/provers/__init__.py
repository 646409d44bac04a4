"""The provers. Each has a folder, and one line in `registry.py`. None of them reads the clock.

A prover offers steps that make the shared proof tighter: `engine/roles.py` says how.
"""
