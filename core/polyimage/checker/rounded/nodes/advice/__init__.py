"""Choices that make a bound tight. No bound rests on the values that they choose."""
