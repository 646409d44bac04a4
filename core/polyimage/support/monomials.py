"""Sparse monomials, as sorted pairs of a variable and its power."""

Monomial = tuple[tuple[int, int], ...]


def lowered(monomial: Monomial, variable: int) -> Monomial:
    """Divided by one of its variables."""
    return tuple((v, p - (v == variable)) for v, p in monomial if (v, p) != (variable, 1))
