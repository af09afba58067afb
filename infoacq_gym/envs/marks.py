"""Notes on an environment's action space, which trainers save with their models."""

from typing import Any

from infoacq_gym._support.types import Ints


def mark(action_space: Any, feedback: str, horizon: int, privileged: bool, lifetime: Ints) -> None:
    """`lifetime` [lane] counts on in place, so a saved model shows how much was played here."""
    vars(action_space).update(feedback=feedback, horizon=horizon, rounds_played=lifetime)
    if privileged:
        vars(action_space)["privileged"] = True


def is_privileged(action_space: Any) -> bool:
    return bool(getattr(action_space, "privileged", False))


def rounds_played(action_space: Any, n_envs: int) -> int | None:
    """The rounds of the space's environment, or of `n_envs` like it. None if it has no count."""
    lifetime = getattr(action_space, "rounds_played", None)
    return None if lifetime is None else int(lifetime.sum()) * (n_envs if len(lifetime) == 1 else 1)
