"""The logger process: it makes MLflow agree with a store. `tracker.py` starts and feeds it."""
