"""A frozen policy without wrappers as an agent, for a loop of the user's own."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from infoacq_gym._support.pickling import refill, stamped, unstamped
from infoacq_gym._support.types import Array, Floats
from infoacq_gym.model.feedback import read_observation
from infoacq_gym.model.problem import Problem
from infoacq_gym.model.projection import project

from .actor import Actor
from .layout import Layout, shaped
from .snapshots import Stack, dump, load


class PolicyAgent:
    """It has its own copy of the policy, so no seed affects another."""

    def __init__(self, factory: Any, problem: Problem, layout: Layout, seed: int | None) -> None:
        self._factory, self._problem, self._observer = factory, problem, layout.observer(problem)
        self.pretrained, self.practice_rounds = factory.pretrained, factory.practice_rounds
        self.privileged = factory.privileged
        self._actor = Actor(load(factory._snapshot, {}).payload, seed)
        self._mechanism = np.zeros((problem.n_classes, problem.n_actions))
        self._committed = False

    def act(self) -> Floats:
        if not self._committed:
            with self._actor.own_noise():
                action = self._actor(self._observer.single())
            self._mechanism[...] = project(shaped(action, self._mechanism.shape))
            self._committed = True
        return self._mechanism.copy()

    def observe(self, observation: Mapping[str, Any], /) -> None:
        if read_observation(self._problem, observation, self._observer.seen):  # a reset is no round
            self._observer.progress[0] = observation["progress"]
            self._observer.count()
            self._committed = False

    def _arrays(self) -> dict[str, Array]:
        """What a pickle keeps."""
        observer = self._observer
        tally = {} if observer.tally is None else observer.tally.arrays()
        arrays = {"progress": observer.progress, "played": self._mechanism.reshape(1, -1)}
        return observer.seen.arrays() | arrays | {f"tally {key}": tally[key] for key in tally}

    def __reduce__(self) -> tuple[Any, ...]:
        state = {"snapshot": dump(self._actor.memory, Stack([], [])), "arrays": self._arrays()}
        return self._factory, (self._problem,), stamped(state | {"committed": self._committed})

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = unstamped(state)
        self._actor = Actor(load(state["snapshot"], {}).payload, None)
        self._committed = state["committed"]
        refill(self._arrays(), state["arrays"])
