"""A chain with disturbances, enclosed step by step on grids of its few states."""
