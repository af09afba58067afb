"""From a log of labels to a game."""

from ._fit import Fit, fit

__all__ = ["Fit", "fit"]
