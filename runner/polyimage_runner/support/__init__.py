"""What the commands share: readers of typed values, the wording of figures, and where `conf` is.

In comes what a user typed, or a number. Out comes a checked value, or text.
"""
