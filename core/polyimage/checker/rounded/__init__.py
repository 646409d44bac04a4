"""The checker for partitions, in batches of doubles with every rounding bounded.

In come the problem, and a partition of B with the planes, boxes and patches of its cells. Out come
proved volumes and bounds. It trusts only IEEE 754's +, -, ×, ÷ and square root, and Arb's values
of the functions.
"""
