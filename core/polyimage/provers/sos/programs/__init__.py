"""Sum-of-squares programs, in no solver's terms.

In comes a program as a method writes it. Out comes a cheaper one, split by cliques and symmetries,
with its predicted time and memory.
"""
