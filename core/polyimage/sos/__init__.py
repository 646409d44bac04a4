"""Solver-neutral sum-of-squares programs, and their rewrites."""
