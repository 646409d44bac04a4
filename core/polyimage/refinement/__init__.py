"""Split B into cells, each with its own small program, until a tolerance is met."""
