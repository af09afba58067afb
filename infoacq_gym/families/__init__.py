"""Builders for families of games."""

from infoacq_gym._support.pickling import pickle_by_name as _pickle_by_name

from .classic import delegation, impossibility, jury, lower_bound
from .drawn import conflicted_game, random_game
from .groups import group_game
from .shifts import shifting

__all__ = [
    "conflicted_game",
    "delegation",
    "group_game",
    "impossibility",
    "jury",
    "lower_bound",
    "random_game",
    "shifting",
]

_pickle_by_name(__name__)
