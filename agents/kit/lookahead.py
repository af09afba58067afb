"""Algorithm 1 against truthful senders, for several rounds at once.

Under full feedback its estimates do not depend on what it plays, so those of the next rounds can
be worked out ahead. Each round's LP is one column of a pack, and goes through the solver and its
certificate. The rounds are played whose columns took the solver's path for the first, if that left
the basis as it was, and else the first alone. So the rows are those of stepping, bit for bit.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from infoacq_gym._support.jit import Bound, helper, scalar_kernel
from infoacq_gym._support.loops import copy_scaled
from infoacq_gym._support.packs import WIDTH, Packs, agreeing, column_of, widened
from infoacq_gym._support.projection import project_rows
from infoacq_gym._support.streams import skip
from infoacq_gym._support.types import Floats, Ints
from infoacq_gym.agents.paper_full import PaperFull
from infoacq_gym.envs.accounts import Sheet, score, sheet_for
from infoacq_gym.envs.dynamics import draw_round
from infoacq_gym.envs.holding import Round, finish_round, round_of
from infoacq_gym.envs.lanes import REGRET, VIOLATION
from infoacq_gym.envs.simulator import Simulator
from infoacq_gym.model.feedback import CLASS, nothing_seen
from infoacq_gym.model.tally import Counts, Tally, sum_states
from infoacq_gym.solver.lp.batch import LPBatch
from infoacq_gym.solver.lp.engine import Cases, Engine, solve_lanes
from infoacq_gym.solver.lp.inputs import rescale


class _Ahead(NamedTuple):
    """One lane's next rounds. What is a float in the learner is a pack here."""

    first_slack: float
    utilities: Floats  # [1, receiver or sender, state, action]
    draws: Ints  # [round, state or class]
    later: Packs  # [round]: 1 in the columns of the rounds after it
    counts: Counts
    engine: Engine
    units: Packs
    sheet: Sheet


@helper
def _pose(arrays: Round, ahead: _Ahead, lane: int) -> None:
    """Draw the next rounds, without moving the stream on, and write their LPs' inputs."""
    _, nature, lanes, seen, known = arrays
    counts, cases, stream = ahead.counts, ahead.engine.lanes, lanes.streams[lane]
    copy_scaled(counts.counts, known.counts[lane], 1.0)
    rounds = float(lanes.rounds[lane])
    for k in range(WIDTH):
        draw_round(nature, lanes, seen, lane)
        skip(lanes.streams, lane, 1)
        state, c = ahead.draws[k, 0], ahead.draws[k, 1] = lanes.state[lane], seen.draws[CLASS, lane]
        counts.counts[0, state, c] += ahead.later[k]
        counts.stale[0, c] = True
        rounds += ahead.later[k]
    lanes.streams[lane] = stream
    sum_states(counts, ahead.utilities)
    for k in range(WIDTH):
        counts.stale[0, ahead.draws[k, 1]] = True
    copy_scaled(cases.objective, counts.sums[0], 1.0 / rounds)
    copy_scaled(cases.sender_values, counts.sums[1], 1.0 / rounds)
    slack = ahead.first_slack * math.sqrt(1.0 / rounds)
    for row in range(cases.slack.shape[1]):
        cases.slack[0, row] = slack
    operator = ahead.engine.rows.operator
    rescale(operator, cases.objective, cases.sender_values, cases.slack, ahead.units)


@helper
def _copy_basis(target: Cases, into: int, source: Cases, lane: int) -> bool:
    """Returns whether that changed the target."""
    changed, target.size[into] = target.size[into] != source.size[lane], source.size[lane]
    for group in range(source.key.shape[1]):
        changed |= target.key[into, group] != source.key[lane, group]
        target.key[into, group] = source.key[lane, group]
    for j in range(source.size[lane]):
        changed |= target.extra[into, j] != source.extra[lane, j]
        changed |= target.active[into, j] != source.active[lane, j]
        target.extra[into, j] = source.extra[lane, j]
        target.active[into, j] = source.active[lane, j]
    return bool(changed)


@scalar_kernel
def _play(arrays: Round, kept: Cases, ahead: _Ahead, lane: int, end: int, solved: bool) -> bool:
    """Play a lane up to round `end`. False if an LP waits for HiGHS, which is then `solved`."""
    _, nature, lanes, seen, known = arrays
    engine, played = ahead.engine, ahead.sheet.played
    _copy_basis(engine.lanes, 0, kept, lane)
    for c in range(known.stale.shape[1]):
        ahead.counts.stale[0, c] = True
    while lanes.rounds[lane] < end:
        agreeing()
        alone = solved
        if not solved:
            _pose(arrays, ahead, lane)
            failed = solve_lanes(engine)
            alone = _copy_basis(kept, lane, engine.lanes, 0)
            if failed:
                return False
        solved = False
        copy_scaled(engine.values, engine.lanes.mechanisms, 1.0)
        project_rows(engine.values, played, nature.utilities.shape[3])
        regret, violation = score(engine.rows.operator, nature, 0, played, ahead.sheet.gains)
        for k in range(min(1 if alone else agreeing(), end - lanes.rounds[lane])):
            skip(lanes.streams, lane, 1)
            lanes.state[lane], seen.draws[CLASS, lane] = ahead.draws[k, 0], ahead.draws[k, 1]
            lanes.figures[REGRET, lane] = column_of(regret, k)
            lanes.figures[VIOLATION, lane] = column_of(violation, k)
            last = lanes.rounds[lane] + 1 == end
            for cell in range(len(played) if last else 0):
                lanes.played[lane, cell] = column_of(played[cell], k)
            finish_round(arrays, lane, last)
    return True


class Lookahead:
    """Plays on from a learner that has solved its first LP, in a simulator of one game."""

    kernel = staticmethod(_play)

    def __init__(self, simulator: Simulator, learner: PaperFull) -> None:
        self._lanes, self._lp = simulator.lanes, learner.planner._lp
        tally, operator = learner.totals._tally, self._lp.operator
        ahead = _Ahead(
            learner.first_slack,
            tally.utilities,
            draws=np.zeros((WIDTH, 2), dtype=np.int64),
            later=Packs.of(1 - np.tri(WIDTH)),
            counts=widened(Tally(learner.problem, nothing_seen(1), tally.utilities).state),
            engine=widened(LPBatch(operator, simulator.shape).engine, but=operator),
            units=widened(np.ones(1)),
            sheet=sheet_for(self._lanes),
        )
        self._cases: Any = ahead.engine.lanes
        self._play = Bound(_play, round_of(simulator, tally), self._lp.engine.lanes, ahead)

    def __call__(self, n_rounds: int) -> None:
        for lane, end in enumerate((self._lanes.rounds + n_rounds).tolist()):
            solved = False
            while not self._play(lane, end, solved):
                self._fall_back(lane)
                solved = True

    def _fall_back(self, lane: int) -> None:
        for name in ("objective", "sender_values", "slack"):
            getattr(self._lp, name)[lane] = getattr(self._cases, name).columns[0, ..., 0]
        self._lp.fall_back([lane])
        self._cases.mechanisms.columns[0] = self._lp.mechanisms[lane, ..., None]
