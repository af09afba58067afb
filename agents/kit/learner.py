"""The interface of agents, and the base class of those that play many seeds at once."""

import copy
import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any, ClassVar, Protocol

import numpy as np

from infoacq_gym._support import checks
from infoacq_gym._support.checks import InputError
from infoacq_gym._support.jit import Bound
from infoacq_gym._support.pickling import stamped, unstamped
from infoacq_gym._support.types import Array, Floats
from infoacq_gym.model.feedback import shown_parts
from infoacq_gym.model.problem import FEEDBACKS, Problem

from .totals import Totals


class Agent(Protocol):
    """All that an agent needs. A factory makes one from `(problem, seed=...)`.

    Example:
        >>> from infoacq_gym.agents import check_agent
        >>> class First:
        ...     def __init__(self, problem, seed=None):
        ...         self.mechanism = [[1] + [0] * (problem.n_actions - 1)] * problem.n_classes
        ...     def act(self):
        ...         return self.mechanism
        ...     def observe(self, observation):
        ...         pass
        >>> check_agent(First)
    """

    def act(self) -> Any:
        """The mechanism [class, action] for the next round."""

    def observe(self, observation: Mapping[str, Any], /) -> None:
        """Learn from the observation that `env.step` returned.

        Args:
            observation: That of an environment which is not flat.
        """


class LaneSeeds:
    """The `seed` of a batch. It is no sequence, so it cannot seed one generator for all lanes."""

    def __init__(self, seeds: Any) -> None:
        self.seeds = tuple(seeds)

    def __repr__(self) -> str:
        return "<a seed a lane: pass it to super().__init__, and draw from self.rngs[lane]>"


class Learner:
    """An agent written over lanes, which are independent runs with a seed each.

    A subclass writes `plan`, and `learn` if `totals` is not enough. `bench` plays up to 64 seeds
    in one instance. Made as `Subclass(problem, seed=0)`, it has one lane and is an `Agent`.
    A constructor takes `(problem, seed=None, **options)`, and passes the first two on.

    Args:
        problem: What the agent is told, as in `env.unwrapped.problem`.
        seed: A whole number, or None. In a batch it is no number, so draw from `rngs`.

    Attributes:
        feedbacks: Those that the class can use, by default `("full", "bandit")`.
        keeps_outcomes: Set it on the class, to make `totals` count each pair of utilities apart.
        problem: As it was given.
        seeds: One for each lane.
        totals: The `Totals` of the feedback so far.

    Example:
        >>> from infoacq_gym.agents import Planner, check_agent
        >>> class NoSlack(Learner):
        ...     def __init__(self, problem, seed=None):
        ...         super().__init__(problem, seed)
        ...         self.planner = Planner(problem)
        ...     def plan(self):
        ...         receiver_values, *role_values = self.totals.values
        ...         return self.planner.solve(receiver_values, role_values)
        >>> check_agent(NoSlack, game="jury-3", horizon=20)
    """

    feedbacks: ClassVar[tuple[str, ...]] = FEEDBACKS
    keeps_outcomes: ClassVar[bool] = False
    privileged = False
    _held_until = 0
    _before: Totals | None = None

    def __init__(self, problem: Problem, seed: Any = None) -> None:
        if isinstance(seed, LaneSeeds):
            self.seeds = seed.seeds
        else:
            self.seeds = (None if seed is None else checks.whole("seed", seed, 0, 2**128),)
        self.problem = problem
        self.totals = Totals(problem, len(self.seeds), outcomes=self.keeps_outcomes)
        if problem.feedback not in self.feedbacks:
            raise InputError(f"{type(self).__name__} cannot use {problem.feedback} feedback.")
        self._planned: Array | None = None

    def plan(self) -> Any:
        """Return the next round's mechanisms [lane, class, action], or one for all lanes.

        It is called once a round, except during a `hold`.
        """
        raise NotImplementedError(f"{type(self).__name__} needs a method plan().")

    def learn(self) -> None:
        """Called after each round or hold, which `totals` and `last_round` then hold."""

    def hold(self, rounds: int) -> None:
        """Call this in `plan` to keep its mechanisms, which `bench` then plays in compiled code.

        Args:
            rounds: For how long. `learn` is called once, after the last of them, and then `plan`.
        """
        self._held_until = self.rounds + checks.whole("The rounds to hold", rounds)
        self._before = copy.deepcopy(self.totals) if type(self).learn is not Learner.learn else None

    @property
    def stretch(self) -> Totals:
        """The `Totals` of just the rounds that `hold` has covered. Only `learn` may read it."""
        if self._before is None or self._held_until != self.rounds:
            raise InputError("A stretch is there for learn(), after a plan() that called hold().")
        return self.totals._since(self._before)

    @property
    def n_lanes(self) -> int:
        """How many runs it plays at once."""
        return len(self.seeds)

    @property
    def shape(self) -> tuple[int, int, int]:
        """(lanes, classes, actions)."""
        return len(self.seeds), self.problem.n_classes, self.problem.n_actions

    @property
    def rounds(self) -> int:
        """How many rounds have been played."""
        return self.totals._rounds

    @property
    def last_round(self) -> dict[str, Array]:
        """The last observation without `progress`, as a dict of fresh arrays by lane."""
        return shown_parts(self.problem, self.totals._seen)

    @cached_property
    def rngs(self) -> list[np.random.Generator]:
        """A generator for each lane, which its seed alone decides."""
        sequences = (np.random.SeedSequence(seed, spawn_key=(2,)) for seed in self.seeds)
        return list(map(np.random.default_rng, sequences))

    @staticmethod
    def check_option(
        name: str, value: Any, low: float = 0, high: float = math.inf, *, ends: bool = True
    ) -> float:
        """An option as a finite float, or else an `InputError` that names it.

        Args:
            name: What the error calls it.
            value: What the user gave.
            low, high: Its bounds.
            ends: Whether the bounds themselves are allowed.
        """
        return checks.number(name, value, low, high, ends=ends)

    def act(self) -> Floats:
        """The mechanism [class, action] for the next round, as a fresh array."""
        mechanism: Floats = self._commit()[0].astype(np.float64)
        return mechanism

    def observe(self, observation: Mapping[str, Any], /) -> None:
        """Learn from a round. The observation of a reset is no round, and changes nothing.

        Args:
            observation: That of an environment which is not flat.
        """
        if self._planned is None:
            self._commit()
        if self.totals.add(observation):
            self._conclude()

    def _conclude(self) -> None:
        """After a round that `totals` has counted."""
        if self.totals._rounds >= self._held_until:
            self._planned = None
            self.learn()

    def _commit(self) -> Array:
        """This round's mechanisms. One [class, action] stands for all lanes."""
        if self._planned is None:
            planned, shape = checks.numbers("The result of plan()", self.plan()), self.shape
            if planned.shape != shape:
                if planned.shape != shape[1:]:
                    raise InputError(
                        f"plan() gave the shape {planned.shape}. Give [lane, class, action], "
                        f"here {shape}."
                    )
                planned = np.broadcast_to(planned, shape)
            self._planned = planned.copy() if self._held_until > self.totals._rounds else planned
        return self._planned

    def __getstate__(self) -> dict[str, Any]:
        """A subclass binds its kernels in cached properties, which a copy binds anew."""
        return stamped({k: v for k, v in vars(self).items() if not isinstance(v, Bound)})

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(unstamped(state))
