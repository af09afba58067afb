"""The forms in which an environment shows a round and takes an action."""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces

from infoacq_gym._support.checks import InputError, numbers
from infoacq_gym._support.types import Array
from infoacq_gym.envs.observations import Observer
from infoacq_gym.model.feedback import HIDDEN, nothing_seen
from infoacq_gym.model.problem import Problem, known_utilities


class Layout(NamedTuple):
    flat_observations: bool = False
    flat_actions: bool = False
    statistics: bool = False

    def observer(self, problem: Problem) -> Observer:
        """Of one lane, on arrays of its own."""
        progress = np.zeros((1, 1), np.float32)
        arrays = nothing_seen(1, problem.n_roles), progress, known_utilities(problem)[None]
        return Observer(problem, arrays, flat=self.flat_observations, statistics=self.statistics)

    def action_space(self, problem: Problem) -> spaces.Box:
        shape = problem.n_classes, problem.n_actions
        return spaces.Box(-1, 1, (shape[0] * shape[1],) if self.flat_actions else shape, np.float32)


def shaped(action: Any, shape: Any) -> Array:
    """A policy's action, flat or not, in the shape that the environment takes."""
    array = numbers("A policy's action", action)
    if array.size != math.prod(shape) or (array.ndim == len(shape) and array.shape != shape):
        raise InputError(
            f"The policy gave an action of shape {array.shape}, and this game needs {shape}. If it "
            "was trained under an action wrapper, pass that environment as env=."
        )
    return array.reshape(shape)


def _alike(ours: spaces.Space[Any], theirs: spaces.Space[Any]) -> bool:
    """Equal but for the type of number, which FlattenObservation widens."""
    if isinstance(theirs, spaces.Box):
        theirs = spaces.Box(theirs.low.astype(np.float32), theirs.high.astype(np.float32))
    return ours == theirs


def fitting_layout(problem: Problem, observation_space: Any, action_space: Any) -> Layout | None:
    """The layout that has these spaces on this problem, if any has."""
    for layout in itertools.starmap(Layout, itertools.product((False, True), repeat=3)):
        same_actions = _alike(layout.action_space(problem), action_space)
        if same_actions and _alike(layout.observer(problem).space, observation_space):
            return layout
    return None


def misfit(problem: Problem, observation_space: Any, action_space: Any) -> str:
    """Why no layout has these spaces."""
    cells = problem.n_classes * problem.n_actions
    if isinstance(action_space, spaces.Box) and np.prod(action_space.shape) != cells:
        return (
            f"Its actions have the shape {action_space.shape}, and this game has "
            f"{problem.n_classes} classes of {problem.n_actions} actions. Use a game of the size "
            "that it was trained on."
        )
    if not any(
        _alike(Layout(False, flat).action_space(problem), action_space) for flat in (False, True)
    ):
        return f"Its actions, {action_space}, come from a wrapper such as RescaleAction."
    return (
        f"Its observations, {observation_space!s:.200}, come from a wrapper such as VecFrameStack, "
        "or it was trained on another feedback or number of states, or with or without hidden "
        "rounds."
    )


def as_dict(observation: Any, observer: Observer) -> dict[str, Any] | None:
    """One lane's observation as a dict, or None if no environment of ours could have shown it."""
    parts = observation.values() if isinstance(observation, dict) else ()
    if observer.flat:
        vector = np.asarray(observation, dtype=np.float32)
        if vector.shape != observer.space.shape or vector not in observer.space:
            return None
        try:
            nested: dict[str, Any] = spaces.unflatten(observer.dict_space, vector)
        except (IndexError, ValueError):  # a one-hot part is all 0
            return None
        again: Any = spaces.flatten(observer.dict_space, nested)
        return nested if np.array_equal(again, vector) else None
    floats = [np.asarray(part) for part in parts if np.asarray(part).dtype.kind == "f"]
    fits = floats and all((((part >= 0) & (part <= 1)) | (part == HIDDEN)).all() for part in floats)
    return dict(observation) if fits else None
