"""The logger process: it makes MLflow agree with a store. `tracker.py` starts and feeds it."""

import gc

# This runs before MLflow is imported, where collections would take a quarter of the time.
gc.set_threshold(100_000)
