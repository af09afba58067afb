"""From a log of labels to a game, and from a rule to decisions."""

from infoacq_gym._support.pickling import pickle_by_name as _pickle_by_name

from ._fit import Fit, fit
from .decisions import decide

__all__ = ["Fit", "decide", "fit"]


_pickle_by_name(__name__)
