"""A factory of agents, made from a policy as it was at one moment."""

import pkgutil
import warnings
from collections.abc import Iterable
from typing import Any

from infoacq_gym._support.checks import InputError
from infoacq_gym._support.pickling import stamped, unstamped
from infoacq_gym.envs.reach import Facts
from infoacq_gym.identity.fingerprint import fingerprint
from infoacq_gym.model.problem import FEEDBACKS, Problem, check_problem

from .agent import PolicyAgent
from .layout import Layout, fitting_layout, misfit
from .relay import Relay


def _state_of(name: str) -> str:
    return fingerprint(pkgutil.resolve_name(name), portable=True)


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

    _watched: tuple[tuple[str, str], ...] = ()  # names, each with its object's hash at that moment

    def __init__(
        self,
        name: str,
        snapshot: bytes,
        version: str,
        facts: Facts | None,
        spaces: Any = None,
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

    def _watch(self, names: Iterable[str]) -> None:
        """Note the state of the classes and modules that the snapshot shares with its original."""
        self._watched = tuple((name, _state_of(name)) for name in sorted(names))

    def __call__(self, problem: Problem, seed: int | None = None) -> PolicyAgent:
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
        if changed := [name for name, state in self._watched if _state_of(name) != state]:
            warnings.warn(
                f"{self.__name__} is not frozen: it reads {' and '.join(changed)}, which could not "
                "be copied, and has changed since from_policy. It plays as that is now. Keep the "
                "weights in the policy's own attributes, or in variables that it encloses.",
                stacklevel=2,
            )
        return PolicyAgent(self, Relay(problem, layout, *self._costs), self._snapshot, seed)

    def __fingerprint__(self) -> tuple[Any, ...]:
        """The snapshot's bytes differ from one process to the next."""
        shared = (_state_of(name) for name, _ in self._watched)
        return self.version, self.feedbacks, self._costs[1], *shared

    def __getstate__(self) -> dict[str, Any]:
        return stamped(vars(self))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(unstamped(state))
