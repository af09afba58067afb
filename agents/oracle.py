"""A yardstick that knows the game, and so has nothing to learn."""

from typing import Any

import numpy as np

from infoacq_gym import InputError, Problem, load_game, solve
from infoacq_gym.agents import Learner

SIZES = ("n_senders", "n_states", "n_signals", "n_actions", "role_sizes")


class Oracle(Learner):
    """Plays the optimal IC mechanism of the true `game`, which no problem reveals."""

    privileged = True

    def __init__(self, problem: Problem, seed: Any = None, *, game: Any = None) -> None:
        super().__init__(problem, seed)
        truth = None if game is None else load_game(game)
        if truth is None or any(getattr(truth, n) != getattr(problem, n) for n in SIZES):
            raise InputError(
                "The oracle is privileged, and needs the true game of its problem: "
                'make_agent("oracle", problem, game=env.unwrapped.game).'
            )
        self.mechanisms = np.tile(solve(truth, problem.deviations).mechanism, (self.n_lanes, 1, 1))

    def plan(self) -> np.ndarray:
        self.hold(self.problem.horizon)
        return self.mechanisms
