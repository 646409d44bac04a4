"""A map through which few values pass at a time, enclosed step by step on grids of those."""
