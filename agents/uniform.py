"""Yardsticks that learn nothing: the uniform mechanism and the optimal one."""

from collections.abc import Sequence

import numpy as np

from infoacq_gym._support.checks import InputError
from infoacq_gym._support.types import Floats
from infoacq_gym.agents.kit.learner import Learner
from infoacq_gym.model.loading import GameLike, load_game
from infoacq_gym.model.problem import Problem, sizes_of
from infoacq_gym.solver.offline import optimum


class Uniform(Learner):
    """Ignores the reports, which is IC."""

    def __init__(self, problem: Problem, seeds: Sequence[int | None]) -> None:
        super().__init__(problem, seeds)
        self.mechanisms = np.full((self.n_lanes, *self.shape), 1 / problem.n_actions)

    def plan(self) -> Floats:
        return self.mechanisms


class Oracle(Uniform):
    """Plays the optimal IC mechanism of the true `game`, which no problem reveals."""

    def __init__(
        self, problem: Problem, seeds: Sequence[int | None], *, game: GameLike | None = None
    ) -> None:
        super().__init__(problem, seeds)
        if game is None or sizes_of(truth := load_game(game)) != sizes_of(problem):
            raise InputError(
                "The oracle is privileged, and needs the true game of its problem: "
                'make_agent("oracle", problem, game=env.unwrapped.game).'
            )
        self.mechanisms[:] = optimum(truth, problem.deviations).mechanism
