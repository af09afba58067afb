"""The base class of learners whose round is two kernels, which `bench` plays compiled."""

from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from infoacq_gym._support.jit import Bound, kernel
from infoacq_gym._support.types import Array, Floats
from infoacq_gym.envs.dynamics import World
from infoacq_gym.model.feedback import Seen
from infoacq_gym.solver.lp.incremental import CHANGED

from .kernel_loops import Feed, Loops, PlanningLoop, loops_around
from .learner import Learner
from .planner import Planner


@kernel
def _plan_nothing(own: Any, feed: Feed, lp: Any, lane: int, rounds: int, follows: bool) -> int:
    return CHANGED


@kernel
def _learn_nothing(own: Any, feed: Feed, lane: int, rounds: int) -> None:
    pass


class KernelLearner(Learner):
    """A subclass gives one or both of two kernels, each for one lane with `rounds` revealed.

    `plan_lane(own, feed, lp, lane, rounds, follows)` comes before a round, and returns one of the
    outcomes of `incremental.solve`. `lp` is for that function, if the learner has a `planner`.
    `follows` is true if the call before this one was for the same lane and the round before.

    `learn_lane(own, feed, lane, rounds)` comes after a revealed round.

    Either may write the lane's mechanism into the `Feed`. `own` is what `kernel_state` gave.
    """

    plan_lane: ClassVar[Any] = staticmethod(_plan_nothing)
    learn_lane: ClassVar[Any] = staticmethod(_learn_nothing)

    def kernel_state(self) -> Any:
        """The learner's own arrays, to be updated in place, and numbers that stay as they are."""
        raise NotImplementedError(f"{type(self).__name__} needs a method kernel_state().")

    def plan(self) -> Floats:
        return self._plan_in_place().copy()

    def learn(self) -> None:
        if self.learn_lane is not _learn_nothing:
            self._learn_lanes(self.totals._rounds)

    def _plan_in_place(self) -> Floats:
        if self.plan_lane is not _plan_nothing:
            self._plan_lanes.run(self.totals._rounds)
        return self._mechanisms

    def _commit(self) -> Array:
        if self._planned is not None or type(self).plan is not KernelLearner.plan:
            return super()._commit()
        self._planned = self._plan_in_place()  # which needs neither a check nor a copy
        return self._planned

    def _loop_in(self, world: World) -> PlanningLoop | None:
        """The loop that plays whole rounds, unless a subclass does more than the kernels do."""
        if (type(self).plan, type(self).learn) != (KernelLearner.plan, KernelLearner.learn):
            return None
        arguments = world, self.totals._tally.state, self._mechanisms.reshape(self.n_lanes, -1)
        return self._planning(self._loops().play_lanes, *arguments, *self._inputs(world.seen))

    @cached_property
    def _mechanisms(self) -> Floats:
        return np.zeros(self.shape)

    @cached_property
    def _plan_lanes(self) -> PlanningLoop:
        return self._planning(self._loops().plan_lanes, *self._inputs(self.totals._seen))

    @cached_property
    def _learn_lanes(self) -> Bound:
        return Bound(self._loops().learn_lanes, *self._inputs(self.totals._seen))

    def _loops(self) -> Loops:
        return loops_around(self.plan_lane, self.learn_lane)

    def _inputs(self, seen: Seen) -> tuple[Any, Feed]:
        tally = self.totals._tally
        known = tally.full, seen, tally.counts, tally.sums, tally.utilities[0], tally.n_hidden
        return self.kernel_state(), Feed(*known, self._mechanisms)

    def _planning(self, loop: Any, *arguments: Any) -> PlanningLoop:
        planner = getattr(self, "planner", None)
        batch = planner._lp_for((self.n_lanes,)) if isinstance(planner, Planner) else None
        return PlanningLoop(loop, arguments, batch)

    def __getstate__(self) -> dict[str, Any]:
        return {k: v for k, v in super().__getstate__().items() if not isinstance(v, PlanningLoop)}
