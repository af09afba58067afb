"""The compiled loops around a learner's two kernels, one of which plays whole rounds."""

import functools
from typing import Any, NamedTuple

from infoacq_gym._support.jit import Bound
from infoacq_gym._support.types import Floats, Ints
from infoacq_gym.envs.dynamics import World, commit, play_round, submit, write_figures
from infoacq_gym.model.feedback import HIDDEN, THETA, Seen
from infoacq_gym.model.tally import TallyArrays, count_round
from infoacq_gym.solver.lp.batch import LPBatch
from infoacq_gym.solver.lp.engine import solve_lanes
from infoacq_gym.solver.lp.incremental import (
    CHANGED,
    UNCHANGED,
    UNSOLVED,
    fall_back,
    incremental_lp,
)

DONE, REFUSED = -1, -2


class Feed(NamedTuple):
    """What a learner's kernels read, and the mechanisms that they write."""

    full: bool  # whether the feedback is
    seen: Seen  # the last round, which the next two have counted
    counts: Floats  # as in `Totals`
    sums: Floats  # likewise, under bandit feedback
    utilities: Floats  # [player, state, action], under full feedback
    n_hidden: Ints  # [lane]: the rounds that were not revealed
    mechanisms: Floats  # [lane, class, action]


class Loops(NamedTuple):
    """Those that plan begin at the lane `first`, and return `DONE` or what stopped them.

    That is the lane of an LP that they could not solve, or `REFUSED` for a mechanism that is not
    valid. If the simplex method's `engine` is None, Numba leaves out the branch that uses it.
    """

    plan_lanes: Any
    learn_lanes: Any
    play_lanes: Any


@functools.cache
def loops_around(plan_lane: Any, learn_lane: Any) -> Loops:
    def plan_lanes(own: Any, feed: Feed, lp: Any, engine: Any, first: int, rounds: int) -> int:
        for lane in range(first, len(feed.mechanisms)):
            outcome = plan_lane(own, feed, lp, lane, rounds - feed.n_hidden[lane], False)
            if outcome == UNSOLVED:
                if engine is None:
                    return lane
                if solve_lanes(lp.cases, engine, None, lane, lane + 1, lp.checks[lane].factor):
                    return lane
        return DONE

    def learn_lanes(own: Any, feed: Feed, rounds: int) -> None:
        for lane in range(len(feed.mechanisms)):
            if feed.seen.draws[THETA, lane] != HIDDEN:
                learn_lane(own, feed, lane, rounds - feed.n_hidden[lane])

    def play_lanes(
        world: World,
        totals: TallyArrays,
        actions: Floats,  # a flat view of the feed's mechanisms
        own: Any,
        feed: Feed,
        lp: Any,
        engine: Any,
        first: int,
        end: int,  # the round up to which each lane plays
    ) -> int:
        for lane in range(first, len(actions)):
            start = world.lanes[lane].rounds
            for rounds in range(start, end):
                revealed = rounds - feed.n_hidden[lane]
                outcome = plan_lane(own, feed, lp, lane, revealed, rounds > start)
                if outcome == UNSOLVED:
                    if engine is None:
                        return lane
                    if solve_lanes(lp.cases, engine, None, lane, lane + 1, lp.checks[lane].factor):
                        return lane
                # The solver's answers are mechanisms, which a projection would leave as they are.
                unchecked = outcome == CHANGED or world.setup.strict
                if unchecked and not submit(world, lane, actions[lane]):
                    return REFUSED
                if unchecked or outcome != UNCHANGED:
                    commit(world, lane, world.actions[lane] if unchecked else actions[lane])
                play_round(world, lane, True)
                count_round(world.seen, totals, lane)
                if feed.seen.draws[THETA, lane] != HIDDEN:
                    learn_lane(own, feed, lane, revealed + 1)
            write_figures(world, lane)
        return DONE

    return Loops(plan_lanes, learn_lanes, play_lanes)


class PlanningLoop:
    """A loop that plans. It gets the simplex method when an LP first needs it, and then HiGHS.

    Args:
        arguments: The loop's, up to the feed.
        batch: The learner's LPs, if it has any.
    """

    def __init__(self, loop: Any, arguments: tuple[Any, ...], batch: LPBatch | None) -> None:
        self._batch: Any = batch
        self._lp: Any = batch and incremental_lp(batch, arguments[-1].mechanisms)
        self._arguments = loop, *arguments, self._lp
        self._loop, self._pivots = Bound(*self._arguments, None), False

    def run(self, last_argument: int) -> bool:
        """False if a mechanism was refused."""
        lane: int = self._loop(0, last_argument)
        while lane >= 0:
            if self._pivots:
                fall_back(self._lp, self._batch, lane)
            else:
                self._loop, self._pivots = Bound(*self._arguments, self._batch.engine), True
            lane = self._loop(lane, last_argument)
        return lane == DONE
