"""What a model and its environments show of its training. Anything else stays unknown."""

import warnings
from typing import Any

import numpy as np
from gymnasium import spaces
from stable_baselines3.common.off_policy_algorithm import OffPolicyAlgorithm

from infoacq_gym._support.checks import InputError
from infoacq_gym.envs.marks import is_privileged, rounds_played
from infoacq_gym.envs.reach import Facts


def rounds_of_its_environments(model: Any, all_facts: list[Facts], stated: bool) -> int:
    """`stated` says that the user named the environment, as the one that it was trained in."""
    first = rounds_played(model.action_space, model.n_envs) or 0  # of the one it was made with
    given = sum(facts.rounds_played for facts in all_facts)
    if stated:
        return first if first == model.num_timesteps else max(first, given)
    is_the_first = getattr(model.get_env(), "action_space", None) is model.action_space
    return given if is_the_first else first + given


def privilege_of(model: Any, all_facts: list[Facts], stated: bool) -> bool | None:
    if is_privileged(model.action_space):
        return True
    if any(facts.privileged and (stated or facts.rounds_played) for facts in all_facts):
        return True
    is_accounted_for = model.num_timesteps <= rounds_of_its_environments(model, all_facts, stated)
    return False if is_accounted_for else None


def refuse_unapplied_statistics(model: Any, horizon: int | None, *, wrapped: bool) -> None:
    """Stop if a model that is to get observations without statistics was trained on others.

    Args:
        horizon: Of the environment in which the user says that it was trained, if they do.
        wrapped: Whether other wrappers will change its observations.
    """
    last, had_original = model._last_obs, model._last_original_obs is not None
    if last is not None:
        changed = _is_outside(last, model.observation_space)
        horizons = [h for h in (horizon, getattr(model.action_space, "horizon", None)) if h]
        if had_original and horizons and not wrapped and isinstance(last, dict):
            changed |= not any(_is_on_grid(last.get("progress", 0), h) for h in horizons)
    elif isinstance(model, OffPolicyAlgorithm):  # which keeps an original in any case
        changed = False
        if had_original and horizon is None:
            warnings.warn(
                "The model no longer shows whether it was trained under VecNormalize, and gets raw "
                "observations. Pass env= to confirm that, or vec_normalize= its saved statistics.",
                stacklevel=3,
            )
    else:
        changed = had_original
    if changed:
        raise InputError(
            "The model was trained on normalised or otherwise changed observations, and would be "
            "scored on raw ones. Pass vec_normalize= the file from VecNormalize.save, or env= the "
            "training environment with its wrappers."
        )


def _is_outside(observations: Any, space: Any) -> bool:
    if isinstance(space, spaces.Dict):
        return any(_is_outside(observations[key], space[key]) for key in space)
    is_box = isinstance(space, spaces.Box)
    return is_box and bool(((observations < space.low) | (observations > space.high)).any())


def _is_on_grid(progress: Any, horizon: int) -> bool:
    """Whether each is a whole number of rounds over the horizon."""
    rounds = np.round(np.float64(progress) * horizon)
    return bool(np.all((rounds / horizon).astype(np.float32) == progress))
