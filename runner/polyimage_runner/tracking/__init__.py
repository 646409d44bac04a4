"""MLflow.

In comes a store. Out comes a run for each job, sweep and curve, written by a process of its own.
"""
