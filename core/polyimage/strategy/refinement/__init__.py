"""Split B into cells, each with its own small SOS program, until a tolerance is met.

In comes an enclosure of one cell. It is refined in place, and is a valid proof at every moment.
"""
