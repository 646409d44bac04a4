"""Floating-point work on polynomial systems: evaluation, local solves and sampling."""
