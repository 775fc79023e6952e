"""Real example data, with labels and sources."""

from kobwidgets.data.datasets import load, names

__all__ = ["load", "names"]
