"""Ray: connecting, scheduling, and the worker's side.

In come jobs. Out comes one recorded ending for each, whatever is lost on the way.
"""
