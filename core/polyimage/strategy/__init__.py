"""All that decides where the time goes.

In come a problem and its settings. Out comes a draft of a result: the proof that some way of
running has built, with what was measured. `ways/` lists those ways, and chooses among them.
"""
