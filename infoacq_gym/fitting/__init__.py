"""From a log of labels to a game, and from a rule to decisions."""

from infoacq_gym._support.pickling import publish as _publish

from ._fit import Fit, fit
from .decisions import decide

__all__ = ["Fit", "decide", "fit"]


_publish(__name__)
