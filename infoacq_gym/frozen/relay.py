"""A stand-in for our environment below a policy's wrappers. It knows only the feedback."""

import math
from collections.abc import Mapping
from typing import Any

import greenlet
import gymnasium as gym
import numpy as np

from infoacq_gym._support.checks import InputError, numbers
from infoacq_gym._support.types import Array, Floats
from infoacq_gym.envs.estimator import Estimator
from infoacq_gym.envs.lanes import INFO_KEYS
from infoacq_gym.model.deviations import build_operator
from infoacq_gym.model.feedback import ACTION, HIDDEN, THETA, read_observation
from infoacq_gym.model.problem import Problem
from infoacq_gym.model.projection import project

from .layout import Layout

_LANE = np.zeros(1, dtype=np.int64)


class Relay(gym.Env[Any, Any]):
    """`step` hands its action to the greenlet that called the wrappers, and waits for the round.

    Whatever rests on the true game is NaN here, so a wrapper that uses it cannot go unnoticed.
    """

    def __init__(self, problem: Problem, layout: Layout, penalty: float, estimated: bool) -> None:
        self.problem, self.layout, self._penalty = problem, layout, penalty
        self.observer = observer = layout.observer(problem)
        self.observation_space, self.action_space = observer.space, layout.action_space(problem)
        self._played = np.zeros((1, problem.n_classes * problem.n_actions))
        self._estimator = None
        if estimated:
            operator = build_operator(problem, problem.deviations)
            arrays = observer.seen, self._played, observer.utilities
            self._estimator = Estimator(problem, operator, arrays)

    def arrays(self) -> dict[str, Array]:
        """What a pickle keeps."""
        observer = self.observer
        arrays = observer.seen.arrays() | {"progress": observer.progress, "played": self._played}
        for name, part in (("tally", observer.tally), ("estimator", self._estimator)):
            if part is not None:
                arrays |= {f"{name} {key}": array for key, array in part.arrays().items()}
        return arrays

    def commit(self, action: Any) -> None:
        """Take the action of the next round."""
        array, shape = numbers("A policy's action", action), self.mechanism.shape
        if array.shape not in (shape, self._played.shape[1:]):
            raise InputError(
                f"The policy gave an action of shape {array.shape}, and this game needs {shape}. "
                "If it was trained under an action wrapper, pass that environment as env=."
            )
        self._played[0] = project(array.reshape(shape)).ravel()

    @property
    def mechanism(self) -> Floats:
        return self._played.reshape(self.problem.n_classes, -1).copy()

    def take(self, observation: Mapping[str, Any]) -> bool:
        """Count a round of the scored environment. False for the observation of a reset."""
        if not read_observation(self.problem, observation, self.observer.seen):
            return False
        self.observer.progress[0] = observation["progress"]
        self.observer.count()
        if self._estimator is not None:
            self._estimator.update()
        return True

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Any, dict[str, Any]]:
        super().reset(seed=seed)
        observer = self.observer
        observer.seen.draws[:] = observer.seen.utilities[:] = observer.progress[:] = 0
        observer.clear(_LANE)
        return observer.single(), dict.fromkeys(self._info(), 0.0)

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        self.commit(action)
        greenlet.getcurrent().parent.switch()
        observer, info = self.observer, self._info()
        draws, utilities, _ = observer.seen
        known, state, reward = observer.utilities[0, 0], draws[THETA, 0], 0.0
        if state != HIDDEN:
            reward = float(known[state, draws[ACTION, 0]] if observer.full else utilities[0, 0])
        if self._penalty:
            reward -= self._penalty * info.get("estimated_cost", math.nan)
        return observer.single(), reward, bool(observer.progress[0, 0] == 1), False, info

    def _info(self) -> dict[str, float]:
        info = dict.fromkeys(INFO_KEYS, math.nan)
        if self._estimator is not None:
            info["estimated_cost"] = self._estimator.costs.item()
        return info
