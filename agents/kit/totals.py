"""Running totals of either feedback: the checked face of the tally."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from infoacq_gym._support.checks import InputError, flag, whole
from infoacq_gym._support.pickling import refill, stamped, unstamped
from infoacq_gym._support.types import Array, Floats
from infoacq_gym.model.feedback import nothing_seen, read_observation
from infoacq_gym.model.problem import Problem, check_problem, known_utilities
from infoacq_gym.model.tally import UNSEEN, Tally


class Totals:
    """All that the rounds so far say about the game. A `Learner` has one, as `totals`.

    Every array is a fresh copy, with an axis of lanes. An axis of players has the receiver and
    then each role, so without roles it has two entries. `sums`, `squares`, `means` and the
    outcomes exist only under bandit feedback.

    Args:
        problem: What the agent is told, as in `env.unwrapped.problem`.
        n_lanes: How many runs it counts side by side.
        outcomes: Also keep `outcomes` and `outcome_counts`.

    Example:
        >>> import gymnasium as gym
        >>> env = gym.make("InfoAcqFull-v0")
        >>> totals, _ = Totals(env.unwrapped.problem), env.reset(seed=0)
        >>> totals.add(env.step(env.action_space.sample())[0])
        True
        >>> totals.rounds, totals.values.shape
        (1, (2, 1, 4, 2))
    """

    def __init__(self, problem: Problem, n_lanes: int = 1, *, outcomes: bool = False) -> None:
        check_problem(problem)
        self._problem, self._rounds = problem, 0
        self._n_lanes = whole("n_lanes", n_lanes)
        self._seen = nothing_seen(self._n_lanes, problem.n_roles)
        kept = flag("outcomes", outcomes) and problem.feedback == "bandit"
        n_outcomes = problem.n_states if kept else 0
        self._tally = Tally(problem, self._seen, known_utilities(problem)[None], n_outcomes)

    def add(self, *observations: Mapping[str, Any]) -> bool:
        """Count a round. Returns False for the observation of a reset, which is no round.

        Args:
            observations: One for each lane.
        """
        if len(observations) != self._n_lanes:
            raise InputError(f"Give {self._n_lanes} observations, one a lane.")
        problem, seen = self._problem, self._seen
        is_round = read_observation(problem, observations[0], seen)
        for lane in range(1, self._n_lanes):
            if read_observation(problem, observations[lane], seen, lane) != is_round:
                raise InputError("Some lanes were reset and others not. Give each its own Totals.")
        if is_round:
            self._count()
        return is_round

    @property
    def rounds(self) -> int:
        """How many rounds were counted."""
        return self._rounds

    @property
    def revealed(self) -> Floats:
        """[lane]: how many of them were revealed. Only those are in `counts` and the rest."""
        return (self._rounds - self._tally.n_hidden).astype(np.float64)

    @property
    def hidden(self) -> Floats:
        """The other rounds, by [lane, class]."""
        return self._tally.hidden.copy()

    @property
    def counts(self) -> Floats:
        """The rounds by [lane, state, class], or under bandit feedback [lane, class, action]."""
        return self._tally.counts.copy()

    @property
    def sums(self) -> Floats:
        """[player, lane, class, action]: the utilities seen under bandit feedback."""
        return self._plays("sums").sums.copy()

    @property
    def squares(self) -> Floats:
        """The same for the squares of the utilities."""
        return self._plays("squares").squares.copy()

    @property
    def means(self) -> Floats:
        """`sums` over `counts`, and 0 for an action that was never played at the class."""
        return self._plays("means").means()

    @property
    def values(self) -> Floats:
        """[player, lane, class, action]: the estimates that `Planner.solve` takes.

        They are the empirical law of state and class times the known utilities, or under bandit
        feedback the classes' frequencies times `means`. Only revealed rounds count, and before the
        first they are 0.
        """
        return self._tally.earnings() * (1.0 / np.maximum(self.revealed, 1))[:, None, None]

    @property
    def outcomes(self) -> Floats:
        """[player, lane, action, outcome]: the sets of utilities seen, then NaN.

        Each action has a place for every state, which its different sets fill as they come up.
        If a wrapper's noise makes more sets than that, the later ones are left uncounted.
        """
        outcomes = self._outcomes("outcomes").outcomes
        return np.where(outcomes == UNSEEN, np.nan, outcomes)

    @property
    def outcome_counts(self) -> Floats:
        """The rounds by [lane, class, action, outcome]."""
        return self._outcomes("outcome_counts").by_outcome.copy()

    def _outcomes(self, name: str) -> Tally:
        if not self._plays(name).outcomes.size:
            raise InputError(
                f"These totals keep no {name}. Set keeps_outcomes = True in the learner's class, "
                "or make Totals with outcomes=True."
            )
        return self._tally

    def _plays(self, name: str) -> Tally:
        if self._tally.full:
            raise InputError(
                f"Only bandit feedback has {name}. Use counts or values, or set "
                'feedbacks = ("bandit",) in the learner\'s class.'
            )
        return self._tally

    def _count(self) -> None:
        """Count the round that `_seen` holds."""
        self._rounds += 1
        self._tally.add()

    def _since(self, earlier: "Totals") -> "Totals":
        now, before = self._tally.arrays(), earlier._tally.arrays()
        later = Totals(self._problem, self._n_lanes, outcomes="outcomes" in now)
        refill(later._arrays(), {name: now[name] - before[name] for name in now})
        later._tally.outcomes[...] = self._tally.outcomes
        later._rounds = self._rounds - earlier._rounds
        return later

    def _arrays(self) -> dict[str, Array]:
        return self._tally.arrays() | self._seen.arrays()

    def __getstate__(self) -> dict[str, Any]:
        sizes = {"n_lanes": self._n_lanes, "rounds": self._rounds}
        return stamped(sizes | {"problem": self._problem, "arrays": self._arrays()})

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = unstamped(state)
        has_outcomes = "outcomes" in state["arrays"]
        Totals.__init__(self, state["problem"], state["n_lanes"], outcomes=has_outcomes)
        self._rounds = state["rounds"]
        refill(self._arrays(), state["arrays"])
