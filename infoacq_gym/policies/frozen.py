"""A policy as it was at one moment."""

from typing import Any

import numpy as np

from infoacq_gym._support.checks import InputError
from infoacq_gym._support.pickling import stamped, unstamped
from infoacq_gym._support.types import Floats
from infoacq_gym.envs.reach import Facts
from infoacq_gym.model.problem import FEEDBACKS, Problem, check_problem

from .actor import Actor
from .agent import PolicyAgent
from .layout import Layout, fitting_layout, misfit
from .snapshots import layers_in, load


def first_action(snapshot: bytes, observation: Any) -> Floats | None:
    """That of a fresh copy with the seed 0, or None if it gives no array."""
    actor = Actor(load(snapshot, {}).payload, 0)
    try:
        with actor.own_noise():
            return np.array(actor(observation), dtype=np.float64)
    except Exception:  # whatever the policy raises at an observation that was made up
        return None


def are_alike(one: Floats | None, other: Floats | None) -> bool:
    if one is None or other is None or one.shape != other.shape:
        return False
    return np.allclose(one, other, rtol=1e-4, atol=1e-5, equal_nan=True)


class FrozenPolicy:
    """What `from_policy` and `as_agent` return, and only they build. It is a factory for `bench`.

    Attributes:
        pretrained: Whether the policy played before.
        practice_rounds: For how long it did, or None if that is unknown.
        privileged: Whether it was given the true game or its cost, or None if that is unknown.
        version: A hash of the policy and its wrappers.
        in_batches: Whether `bench` may ask it for many seeds' actions at once.

    Example:
        >>> from infoacq_gym.agents import from_policy
        >>> frozen = from_policy(lambda seen: [[0, 0]] * 4, practice_rounds=500)
        >>> frozen.pretrained, frozen.privileged
        (True, None)
    """

    _probe: tuple[Any, Floats] | None = None  # an observation, and its `first_action` when frozen

    def __init__(
        self, name: str, snapshot: bytes, version: str, facts: Facts | None, spaces: Any = None
    ) -> None:
        self.__name__, self._snapshot, self.version = name, snapshot, version
        self.pretrained, self.in_batches = True, False
        self.practice_rounds: int | None = None
        self.privileged: bool | None = None
        self.feedbacks: Any = FEEDBACKS if facts is None else facts.settings["feedback"]
        self._spaces = spaces if facts is None else facts.spaces  # below the wrappers
        settings = {} if facts is None else facts.settings
        self._costs = settings.get("violation_penalty", 0.0), settings.get("estimated_cost", False)
        self._wrapped = facts is not None

    def __call__(self, problem: Problem, seed: int | None = None) -> PolicyAgent:
        layout = self._layout_in(problem)
        if layers_in(self._snapshot):
            raise InputError(
                f"{self.__name__} has wrappers, which need an environment round which to go. Give "
                "this factory itself to bench, and not an agent that it makes."
            )
        return PolicyAgent(self, problem, layout, seed)

    def _layout_in(self, problem: Problem) -> Layout:
        """It stops unless the policy can play this problem as it was when it was frozen."""
        check_problem(problem)
        if problem.feedback not in self.feedbacks:
            raise InputError(
                f"{self.__name__} was trained on {self.feedbacks} feedback, not {problem.feedback}."
            )
        layout = Layout() if self._spaces is None else fitting_layout(problem, *self._spaces)
        if layout is None:
            fix = "" if self._wrapped else " For wrappers, pass the training environment as env=."
            raise InputError(
                f"{self.__name__} does not fit this problem. {misfit(problem, *self._spaces)}{fix}"
            )
        probe = self._probe
        if probe and not are_alike(probe[1], first_action(self._snapshot, probe[0])):
            raise InputError(
                f"{self.__name__} is not frozen: it acts otherwise than it did in from_policy. It "
                "reads something that could not be copied, such as a class or a file. Keep the "
                "weights in the policy's own attributes, or in variables that it encloses."
            )
        return layout

    def __getstate__(self) -> dict[str, Any]:
        return stamped(vars(self))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(unstamped(state))
