"""Reach our environments below any wrappers, in this process or in a vector's workers."""

import os
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import gymnasium as gym

from infoacq_gym._support.checks import InputError
from infoacq_gym.model.game import Game

from .base import SimulatedEnv
from .layers import layers_of

T = TypeVar("T")


def is_vec_env(env: object) -> bool:
    """Whether it has the vector interface of Stable-Baselines3, which may not be installed."""
    return hasattr(type(env), "env_method")


def ask(env: Any, request: Callable[..., T], *arguments: Any) -> list[T]:
    """`request(base, *arguments)` for each of our environments in `env`.

    It may run in a worker, which an exception would end. So a request only acts and reports.
    """
    known = isinstance(env, gym.Env | gym.vector.VectorEnv) or is_vec_env(env)
    core: Any = env.unwrapped if known else None
    if hasattr(core, "_answer"):
        return [core._answer(request, *arguments)]
    if hasattr(core, "envs"):
        return [answer for lane in core.envs for answer in ask(lane, request, *arguments)]
    if is_vec_env(core) and core.has_attr("_answer"):
        return list(core.env_method("_answer", request, *arguments))
    if hasattr(core, "call"):
        try:
            return list(core.call("_answer", request, *arguments))
        except AttributeError:
            pass
    raise InputError(
        f"{env!r:.100} holds no environment of ours. Give one from gym.make or gym.make_vec, or a "
        "VecEnv of Stable-Baselines3, with an id such as InfoAcqFull-v0."
    )


class Facts(NamedTuple):
    """What one of our environments is, and what it has handed out."""

    token: tuple[int, int]  # tells it from all others that are alive
    n_lanes: int
    game: Game
    sampled: bool
    settings: dict[str, Any]
    privileged: bool
    rounds_played: int  # in all lanes and episodes
    spaces: tuple[Any, Any]  # of one lane's observations and actions
    recorded: bool  # whether the last run that was opened on it has finished


def token_of(base: SimulatedEnv) -> tuple[int, int]:
    return os.getpid(), id(base)


def describe(base: SimulatedEnv) -> Facts:
    simulator, observer = base._simulator, base._observer
    return Facts(
        token_of(base),
        len(simulator.games),
        base.game,
        simulator.sampler is not None,
        base._settings(),
        base.privileged,
        int(simulator.lanes["lifetime"].sum()),
        (observer.space, observer.action_space),
        simulator.ledger is not None and bool(simulator.ledger.arrays["finished"][0]),
    )


def has_adapted(env: Any) -> bool:
    """Whether a `Lagrangian` in it has played, here or in a worker."""
    *wrappers, core = layers_of(env)
    if any(layer._has_adapted() for layer in wrappers if hasattr(type(layer), "_has_adapted")):
        return True
    if hasattr(core, "_answer"):
        return False
    return any((core.env_method if is_vec_env(core) else core.call)("_has_adapted"))


def hand_out_cost(base: SimulatedEnv) -> str:
    """The key in `info` of the cost that a trainer is to get. The true one is a privilege."""
    if base._simulator.estimator is not None:
        return "estimated_cost"
    base._mark(privileged=True)
    return "cost"
