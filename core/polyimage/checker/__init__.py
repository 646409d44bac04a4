"""All that `verify` trusts, beyond the parser. docs/format.md says what it accepts, and why.

In comes a result's document. Out comes what it proves, or a ProofError. Nothing here searches,
solves or measures.
"""
