"""Helpers for Stable-Baselines3, which comes with the extra `sb3`."""

from .._checks import optional_module

optional_module("stable_baselines3", "sb3")

from ._adapters import as_agent, as_policy  # noqa: E402
from ._callback import IncentiveCallback  # noqa: E402
from ._vec_env import InfoAcqVecEnv  # noqa: E402

__all__ = ["IncentiveCallback", "InfoAcqVecEnv", "as_agent", "as_policy"]
