"""The objects that users hold."""

from kobwidgets.result.decomposition import Decomposition

__all__ = ["Decomposition"]
