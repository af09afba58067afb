"""Algorithm 2 against truthful senders, with all lanes in one compiled loop.

It calls the helpers that `plan`, the round and `learn` call, so its rows are theirs bit for bit.
"""

from typing import NamedTuple

from infoacq_gym._support.jit import Bound, helper, scalar_kernel
from infoacq_gym._support.loops import copy_scaled
from infoacq_gym._support.types import Floats
from infoacq_gym.agents.paper_bandit import Draws, PaperBandit, draw_and_estimate
from infoacq_gym.envs.accounts import Sheet, score_lanes_in_packs, sheet_for
from infoacq_gym.envs.dynamics import close_lanes, commit_and_draw
from infoacq_gym.envs.holding import Round, round_of
from infoacq_gym.envs.simulator import Simulator
from infoacq_gym.model.tally import count_round
from infoacq_gym.solver.lp.batch import Engine, solve_lanes
from infoacq_gym.solver.lp.inputs import rescale


class _Learner(NamedTuple):
    slack: float  # ν
    units: Floats  # [lane]: of the prices
    draws: Draws
    engine: Engine


@helper
def _pose(learner: _Learner) -> None:
    """Write the inputs of the next round's LP."""
    cases, operator = learner.engine.lanes, learner.engine.rows.operator
    copy_scaled(cases.objective, learner.draws.values[0], 1.0)
    copy_scaled(cases.sender_values, learner.draws.values[1], 1.0)
    for lane in range(len(cases.slack)):
        for row in range(cases.slack.shape[1]):
            cases.slack[lane, row] = learner.slack
    rescale(operator, cases.objective, cases.sender_values, cases.slack, learner.units)


@scalar_kernel
def _play(arrays: Round, learner: _Learner, sheet: Sheet, n_rounds: int, solved: bool) -> int:
    """Returns the rounds played. If they are fewer, an LP waits for HiGHS, and is then `solved`."""
    setup, nature, lanes, seen, counts = arrays
    engine, n_lanes = learner.engine, len(lanes.live)
    for done in range(n_rounds):
        if done > 0 or not solved:
            _pose(learner)
            if solve_lanes(engine) > 0:
                return done
        copy_scaled(lanes.actions, engine.lanes.mechanisms, 1.0)
        commit_and_draw(nature, lanes, seen)
        score_lanes_in_packs(engine.rows.operator, nature, lanes, sheet)
        close_lanes(setup, nature, lanes, seen, 0, n_lanes)
        for lane in range(n_lanes):
            count_round(seen, counts, lane)
        draw_and_estimate(seen, engine.lanes.mechanisms, counts.sums, learner.draws)
    return n_rounds


class Lockstep:
    """Plays on from a learner that has solved its first LP, in a simulator of one game."""

    kernel = staticmethod(_play)

    def __init__(self, simulator: Simulator, learner: PaperBandit) -> None:
        self._lp, units = learner.planner._lp, learner.planner._price_units
        state = _Learner(learner.slack, units, learner.draws(), self._lp.engine)
        arrays = round_of(simulator, learner.totals._tally)
        self._play = Bound(_play, arrays, state, sheet_for(simulator.lanes))

    def __call__(self, n_rounds: int) -> None:
        left = n_rounds - self._play(n_rounds, False)
        while left:
            self._lp.fall_back(self._lp.unanswered())
            left -= self._play(left, True)
