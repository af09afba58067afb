"""Spaces and observations, as a dict or flat, with or without running statistics."""

from typing import Any

import numpy as np
from gymnasium import spaces

from infoacq_gym._support.checks import flag
from infoacq_gym._support.pickling import refill
from infoacq_gym._support.types import Array, Floats, Ints
from infoacq_gym.model.feedback import ACTION, CLASS, HIDDEN, THETA, Seen, shown_parts
from infoacq_gym.model.problem import Problem
from infoacq_gym.model.tally import Tally

from .simulator import Simulator


def _box(low: Any, length: int) -> spaces.Box:
    return spaces.Box(low, 1, (length,), np.float32)


class Observer:
    """Builds fresh observations from arrays that their owner updates in place.

    Args:
        arrays: The last round's feedback, the progress as float32 [lane, 1], and the utilities
            [1 or lane, player, state, action], which only full feedback reads.
    """

    def __init__(
        self, problem: Problem, arrays: tuple[Seen, Array, Floats], *, flat: bool, statistics: bool
    ) -> None:
        self.seen, self.progress, self.utilities = arrays
        self._first_draws, self._first_progress = self.seen.draws[:, 0], self.progress[0]
        self._problem, self.full = problem, problem.feedback == "full"
        self._hides = hides = problem.reveal_rate < 1
        self.flat = flag("flat", flat)
        self.tally = None
        if flag("statistics", statistics):
            self.tally = Tally(problem, self.seen, self.utilities)
        self.sizes = {"chosen_action": problem.n_actions, "profile_class": problem.n_classes}
        if self.full:
            self.sizes["theta"] = problem.n_states + hides
        if hides:
            self.sizes["revealed"] = 2
        parts: dict[str, spaces.Space[Any]] = {
            key: spaces.Discrete(self.sizes[key])
            if key in self.sizes
            else _box(HIDDEN if hides and key == "utilities" else 0, part.shape[1])
            for key, part in sorted(self._parts().items())
        }
        self.dict_space = spaces.Dict(parts)
        self.space: spaces.Space[Any] = self.dict_space
        if flat:
            low = spaces.flatten_space(self.dict_space).low  # type: ignore[union-attr]
            self.space = _box(low.astype(np.float32), len(low))
        shape = (problem.n_classes, problem.n_actions)
        self.action_shape = (shape[0] * shape[1],) if flat else shape
        self.action_space = spaces.Box(-1, 1, self.action_shape, np.float32)

    def state(self) -> dict[str, Any]:
        """Plain state, without the owner's arrays."""
        return {"flat": self.flat, "tally": None if self.tally is None else self.tally.arrays()}

    def restore(self, state: dict[str, Any]) -> None:
        if self.tally is not None:
            refill(self.tally.arrays(), state["tally"])

    def count(self) -> None:
        """Add the last round to the statistics."""
        if self.tally is not None:
            self.tally.add()

    def clear(self, lanes: Ints) -> None:
        """Forget the statistics of lanes that were reset."""
        if self.tally is not None:
            self.tally.clear(lanes)

    def batch(self) -> Any:
        """The observations of all lanes."""
        parts = self._parts()
        if not self.flat:
            return parts
        for key, size in self.sizes.items():
            parts[key] = parts[key][:, None] == np.arange(size)
        return np.concatenate([parts[key] for key in self.dict_space], axis=1, dtype=np.float32)

    def single(self) -> Any:
        """The observation of a batch of one."""
        if self.flat or self._hides or self.tally is not None:
            return lane_of(self.batch(), 0)
        draws, progress = self._first_draws, self._first_progress.copy()
        observation = {
            "chosen_action": draws[ACTION],
            "profile_class": draws[CLASS],
            "progress": progress,
        }
        if self.full:
            observation["theta"] = draws[THETA]
        else:
            observation["utilities"] = self.seen.utilities[0].copy()
        return observation

    def _parts(self) -> dict[str, Array]:
        parts = shown_parts(self._problem, self.seen)
        parts["progress"] = self.progress.copy()
        if self._hides:  # a reset is no round
            parts["revealed"] *= self.progress[:, 0] > 0
        if self.tally is not None:
            counts = self.tally.counts
            tables = {"frequencies": counts / np.maximum(counts.sum((1, 2), keepdims=True), 1)}
            if self.full:
                known = np.broadcast_to(self.utilities, (len(counts), *self.utilities.shape[1:]))
                tables["receiver_utility"], tables["sender_utility"] = known[:, 0], known[:, 1:]
            else:
                means = self.tally.means().swapaxes(0, 1)
                tables["receiver_means"], tables["sender_means"] = means[:, 0], means[:, 1:]
            for key, table in tables.items():
                parts[key] = table.reshape(len(counts), -1).astype(np.float32)
        return parts


def lane_of(observations: Any, lane: int) -> Any:
    """One lane's observation, copied out of a batch."""
    if isinstance(observations, dict):
        return {key: value[lane].copy() for key, value in observations.items()}
    return observations[lane].copy()


def observer_of(simulator: Simulator, *, flat: bool = False, statistics: bool = False) -> Observer:
    """The observer of a simulator's lanes."""
    arrays = (simulator.seen, simulator.progress, simulator.nature.utilities)
    return Observer(simulator.problem(), arrays, flat=flat, statistics=statistics)
