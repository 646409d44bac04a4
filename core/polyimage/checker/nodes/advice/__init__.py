"""Choices that make a bound tight. A fault here can make it loose, but not false."""
