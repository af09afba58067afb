"""The paper's learners and the round in one compiled loop, for long runs with truthful senders.

It calls the helpers that `plan`, the round and `learn` call, so its rows are theirs bit for bit.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from infoacq_gym._support.compiling import is_cached
from infoacq_gym._support.jit import Bound, eagerly, helper, scalar_kernel
from infoacq_gym._support.loops import copy_scaled
from infoacq_gym._support.types import Floats
from infoacq_gym.agents.paper_bandit import Draws, PaperBandit, draw_and_estimate
from infoacq_gym.agents.paper_full import PaperFull
from infoacq_gym.envs.dynamics import close_lanes, commit_round, draw_round
from infoacq_gym.envs.holding import Round
from infoacq_gym.model.tally import count_round, sum_states
from infoacq_gym.solver.lp.batch import Engine, solve_lanes
from infoacq_gym.solver.lp.inputs import rescale

from .batched import Batch

WORTHWHILE = 300_000  # rounds from which the loop saves more than it takes to compile


class _Learner(NamedTuple):
    slack: float  # ν, or under full feedback ν after one round
    units: Floats  # [lane]: of the prices
    utilities: Floats  # [1, receiver or sender, state, action], for Algorithm 1
    draws: Draws  # for Algorithm 2


@helper
def _pose(arrays: Round, engine: Engine, learner: _Learner, rounds: int) -> None:
    """Write the inputs of the next round's LP."""
    setup, counts, cases = arrays[0], arrays[4], engine.lanes
    values, share, slack = learner.draws.values, 1.0, learner.slack
    if setup.full_feedback:
        sum_states(counts, learner.utilities)
        values, share, slack = counts.sums, 1.0 / rounds, slack * math.sqrt(1 / rounds)
    copy_scaled(cases.objective, values[0], share)
    copy_scaled(cases.sender_values, values[1], share)
    for lane in range(len(cases.slack)):
        for row in range(cases.slack.shape[1]):
            cases.slack[lane, row] = slack
    rescale(engine.rows.operator, cases.objective, cases.sender_values, cases.slack, learner.units)


@scalar_kernel
def _play(arrays: Round, engine: Engine, learner: _Learner, n_rounds: int, solved: bool) -> int:
    """Returns the rounds played. If they are fewer, an LP waits for HiGHS, and is then `solved`."""
    setup, nature, lanes, seen, counts = arrays
    mechanisms, n_lanes = engine.lanes.mechanisms, len(lanes.live)
    for done in range(n_rounds):
        if done > 0 or not solved:
            _pose(arrays, engine, learner, lanes.rounds[0])
            if solve_lanes(engine) > 0:
                return done
        copy_scaled(lanes.actions, mechanisms, 1.0)
        for lane in range(n_lanes):
            commit_round(engine.rows.operator, nature, lanes, lane)
            draw_round(nature, lanes, seen, lane)
        close_lanes(setup, nature, lanes, seen, 0, n_lanes)
        for lane in range(n_lanes):
            count_round(seen, counts, lane)
        if not setup.full_feedback:
            draw_and_estimate(seen, mechanisms, counts.sums, learner.draws)
    return n_rounds


class FusedBatch(Batch):
    """A batch of a built-in agent, which takes the compiled loop where there is one."""

    _loop: Any = None

    def advance(self, n_rounds: int) -> None:
        learner, simulator = self.learner, self.simulator
        long = simulator.setup.horizon >= WORTHWHILE or is_cached(_play)
        if not (isinstance(learner, PaperFull | PaperBandit) and long) or simulator.senders:
            super().advance(n_rounds)
            return
        # The ordinary path plays up to the first LP, and so sets the planner up.
        first = getattr(learner, "exploration", 0) * learner.problem.n_actions + 1
        ordinary = min(max(first - learner.rounds, 0), n_rounds)
        super().advance(ordinary)
        left, solved = n_rounds - ordinary, False
        if left and self._loop is None:
            self._loop = self._bind(learner)
        while left:
            played = self._loop(left, solved)
            left, learner.totals._rounds = left - played, learner.rounds + played
            if solved := left > 0:
                learner.planner._lp.fall_back()
        self._show_last_round()

    def _bind(self, learner: PaperFull | PaperBandit) -> Bound:
        simulator, planner, tally = self.simulator, learner.planner, learner.totals._tally
        if isinstance(learner, PaperBandit):
            slack, draws = learner.slack, learner.draws()
        else:
            slack = learner.first_slack
            draws = Draws(np.zeros(0, np.uint64), np.zeros((0,) * 3), np.zeros((0,) * 4), 0.0)
        state = _Learner(slack, planner._price_units, tally.utilities, draws)
        arrays = simulator.setup, simulator.nature, simulator.lanes, simulator.seen, tally.state
        loop = Bound(_play, arrays, planner._lp.engine, state)
        with eagerly():
            loop(0, False)
        return loop
