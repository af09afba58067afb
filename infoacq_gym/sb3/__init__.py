"""Helpers for Stable-Baselines3, which comes with the extra `sb3`."""

from infoacq_gym._support.checks import optional_module
from infoacq_gym._support.pickling import pickle_by_name as _pickle_by_name

optional_module("stable_baselines3", "sb3")

from .callback import IncentiveCallback  # noqa: E402
from .learners import as_policy  # noqa: E402
from .models import as_agent  # noqa: E402
from .vec_env import InfoAcqVecEnv  # noqa: E402

__all__ = ["IncentiveCallback", "InfoAcqVecEnv", "as_agent", "as_policy"]


_pickle_by_name(__name__)
