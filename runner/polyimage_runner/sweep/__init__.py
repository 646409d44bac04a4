"""From a command line to a finished sweep.

In come Hydra's overrides. Out come jobs, which are run, reported and logged.
"""
