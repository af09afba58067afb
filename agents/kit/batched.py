"""The batched path: one `Learner` plays all lanes of a simulator."""

import functools
from collections.abc import Callable, Sequence
from typing import Any, cast

import numpy as np

from infoacq_gym._support.checks import InputError
from infoacq_gym._support.jit import Bound, eagerly
from infoacq_gym._support.types import Ints
from infoacq_gym.envs.loops import hold
from infoacq_gym.envs.simulator import Simulator
from infoacq_gym.model.shifting import first_rounds

from .kernel_learner import KernelLearner
from .kernel_loops import PlanningLoop
from .learner import LaneSeeds, Learner
from .planner import Planner, fallbacks_of

WORTH_COMPILING = 2000  # rounds of all lanes, from which a loop is compiled at its first call


def is_batched(factory: Any) -> bool:
    """Whether this is a subclass of `Learner`, or a partial of one, that leaves `act` alone."""
    while isinstance(factory, functools.partial):
        factory = factory.func
    if not (isinstance(factory, type) and issubclass(factory, Learner)):
        return False
    return factory.act is Learner.act and factory.observe is Learner.observe


class Batch:
    """A learner in a simulator, whose lanes draw what `env.reset(seed=...)` does for each seed.

    Args:
        settings: The simulator's.
    """

    def __init__(self, factory: Callable[..., Any], seeds: Sequence[int], **settings: Any) -> None:
        self.simulator = Simulator.seeded(seeds, **settings)
        self.learner: Learner = factory(self.simulator.problem(), seed=LaneSeeds(seeds))
        if getattr(self.learner, "seeds", None) != tuple(seeds):
            raise InputError(
                f"The constructor of {type(self.learner).__name__} must call "
                "super().__init__(problem, seed), with the seed that it was given."
            )
        world, learner = self.simulator.world, self.learner
        self._loop = learner._loop_in(world) if isinstance(learner, KernelLearner) else None
        self._hold = Bound(hold, world, learner.totals._tally.state)
        self._actions = self.simulator.actions.reshape(learner.shape)
        self._shifts = first_rounds(self.simulator.games[0], world.setup.horizon)[1:]
        self._is_long = world.setup.horizon * len(seeds) >= WORTH_COMPILING

    def advance(self, n_rounds: int) -> None:
        """Play rounds. The learner gets the observations, and nothing else."""
        totals = self.learner.totals
        if (end := totals._rounds + n_rounds) > self.simulator.setup.horizon:
            raise ValueError(f"Round {end:,} is past the horizon.")
        for stop in (*(shift for shift in self._shifts if shift < end), end):
            while totals._rounds < stop:
                if self._loop is None:
                    self._play_a_plan(stop)
                else:
                    self._play_compiled(self._loop, stop)

    def _play_a_plan(self, end: int) -> None:
        """One round, and as many more up to `end` as the learner holds its mechanisms."""
        simulator, learner, totals = self.simulator, self.learner, self.learner.totals
        self._actions[...] = learner._commit()
        simulator.play()
        self._show_last_round()
        totals._count()
        if (held := min(learner._held_until, end) - totals._rounds) > 0:
            with eagerly(self._is_long):
                self._hold(held)
            self._show_last_round()
            totals._rounds += held
        learner._conclude()

    def _play_compiled(self, loop: PlanningLoop, end: int) -> None:
        self.simulator.follow_phases()
        with eagerly(self._is_long):
            if not loop.run(end):
                self._actions[...] = cast(KernelLearner, self.learner)._mechanisms
                raise self.simulator.refusal()
        self._show_last_round()
        self.learner.totals._rounds = end

    def _show_last_round(self) -> None:
        seen, shown = self.simulator.seen, self.learner.totals._seen
        shown.draws[...] = seen.draws
        if self.simulator.feedback == "bandit":
            shown.utilities[...] = seen.utilities

    def fallbacks(self) -> Ints:
        """[lane]: how many LPs of the learner's planners went to HiGHS."""
        total = np.zeros(self.learner.n_lanes, dtype=np.int64)
        for planner in vars(self.learner).values():
            if isinstance(planner, Planner) and np.shape(fallbacks_of(planner)) == total.shape:
                total += fallbacks_of(planner)
        return total


class WitnessedBatch(Batch):
    """A batch of a user's learner. Its last seed also plays alone, and must fare the same.

    Lanes that shared their data would learn faster than any single run can.
    """

    def __init__(self, factory: Callable[..., Any], seeds: Sequence[int], **settings: Any) -> None:
        super().__init__(factory, seeds, **settings, strict=True)
        self._alone = Batch(factory, seeds[-1:], **settings, strict=True) if seeds[1:] else None

    def advance(self, n_rounds: int) -> None:
        super().advance(n_rounds)
        if self._alone is None:
            return
        self._alone.advance(n_rounds)
        together, alone = (batch.simulator.figures[:, -1] for batch in (self, self._alone))
        if not np.allclose(together, alone, rtol=1e-9, atol=1e-9):
            raise InputError(
                f"By round {self.learner.rounds:,}, seed {self.learner.seeds[-1]} fared otherwise "
                "in a batch than alone. Keep the lanes apart: sum over no first axis, draw from "
                "self.rngs[lane], and keep no state in the class. Or give --batch-size 1."
            )
