"""From a log of labels to a game."""

from infoacq_gym._support.pickling import publish as _publish

from ._fit import Fit, fit

__all__ = ["Fit", "fit"]


_publish(__name__)
