"""A yardstick that knows the game, and so has nothing to learn."""

import bisect
from collections.abc import Sequence
from typing import Any

import numpy as np

from infoacq_gym import InputError, Problem, load_game, solve
from infoacq_gym.agents import Learner

SIZES = ("n_senders", "n_states", "n_signals", "n_actions", "role_sizes")


class Oracle(Learner):
    """The agent `oracle`. It plays the true game's optimal IC mechanism, in each phase.

    Args:
        problem, seed: As for `Learner`.
        game: The true game, which `bench` supplies.

    Example:
        >>> import gymnasium as gym
        >>> Oracle(gym.make("InfoAcqFull-v0").unwrapped.problem, game="jury-3").act().shape
        (4, 2)
    """

    privileged = True
    shifts: Sequence[int] = ()  # the rounds before each phase but the first

    def __init__(self, problem: Problem, seed: Any = None, *, game: Any = None) -> None:
        super().__init__(problem, seed)
        truth = None if game is None else load_game(game)
        if truth is None or any(getattr(truth, n) != getattr(problem, n) for n in SIZES):
            raise InputError(
                "The oracle is privileged, and needs the true game of its problem: "
                'make_agent("oracle", problem, game=env.unwrapped.game).'
            )
        best = (solve(phase, problem.deviations, confidence=0) for phase in truth.phases)
        self.mechanisms = np.array([solution.mechanism for solution in best])
        self.shifts = [round(start * problem.horizon) for start in truth.starts[1:]]

    def plan(self) -> np.ndarray:
        played = self.rounds % self.problem.horizon  # each episode starts in the first phase
        phase = bisect.bisect(self.shifts, played)
        self.hold([*self.shifts, self.problem.horizon][phase] - played)
        return np.asarray(self.mechanisms[phase])
