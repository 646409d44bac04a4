"""Pictures of results.

In comes a `Scene`, which is plain data. `figure.draw` gives a Matplotlib figure of it. Nothing here
is proved, and only `scene` can be imported without loading Matplotlib.
"""
