"""The public functions. Each shows the whole way from a problem to a checked result."""
