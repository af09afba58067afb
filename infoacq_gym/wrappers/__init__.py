"""Wrappers that bring the incentive constraint into a training loop."""

from infoacq_gym._support.pickling import pickle_by_name as _pickle_by_name

from .single import Lagrangian, SafetyStep

__all__ = ["Lagrangian", "SafetyStep"]

_pickle_by_name(__name__)
