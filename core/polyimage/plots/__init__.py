"""Pictures of results. Importing this package loads matplotlib."""

from polyimage.plots.figure import draw

__all__ = ["draw"]
