"""What the text of an expression means. The checker trusts this.

In comes text. Out comes its one tree, or a refusal if it has no reading or two.
"""
