"""Problem files.

In come the bytes of a YAML or JSON file. Out comes a `Problem`, or a fault with its place.
"""
