"""Algorithm 2 against truthful senders, with all lanes in one compiled loop.

It calls the helpers that `plan`, the round and `learn` call, so its rows are theirs bit for bit.
The lanes go through them in teams: as gangs where that pays, and else one by one. An LP that gets
no answer from its kept basis waits for the learner's own planner.
"""

from typing import Any, NamedTuple

import numpy as np

from infoacq_gym._support.gangs import ganged
from infoacq_gym._support.jit import Bound, helper, outer_helper, scalar_kernel
from infoacq_gym._support.loops import copy_scaled
from infoacq_gym._support.masks import anyone, most, unsigned, where
from infoacq_gym._support.packs import WIDTH
from infoacq_gym._support.projection import project_rows
from infoacq_gym._support.types import Floats, Ints
from infoacq_gym.agents.paper_bandit import Draws, PaperBandit, draw_uniforms, estimate
from infoacq_gym.envs.accounts import score
from infoacq_gym.envs.dynamics import close_lanes, draw_round
from infoacq_gym.envs.holding import Round, round_of
from infoacq_gym.envs.lanes import REGRET, VIOLATION
from infoacq_gym.envs.simulator import Simulator
from infoacq_gym.model.feedback import CLASS
from infoacq_gym.model.tally import count_round
from infoacq_gym.solver.lp.batch import LPBatch
from infoacq_gym.solver.lp.engine import TABLES, Cases, Engine, attempt, pose
from infoacq_gym.solver.lp.inputs import is_usual

FEWEST_LANES = 4  # for which gangs pay


class _Teams(NamedTuple):
    """Scratch space, whose numbers are all gangs or all plain."""

    lanes: Ints  # [team]
    mechanisms: Floats  # [team, class, action]
    engine: Engine  # of one lane
    played: Floats  # [class * action]
    gains: Floats  # [held, report]


@helper
def _regroup(places: Ints, sizes: Ints) -> None:
    """Sort the lanes by the size of their bases, since a gang pays for its largest.

    The places that are left over repeat the last lane, and write what it writes.
    """
    for end in range(1, len(sizes)):
        lane, place = places[end], end
        while place > 0 and sizes[places[place - 1]] > sizes[lane]:
            places[place], place = places[place - 1], place - 1
        places[place] = lane
    for place in range(len(sizes), len(places)):
        places[place] = places[place - 1]


@helper
def _copy_basis(target: Cases, into: int, source: Cases, lane: int, live: bool) -> None:
    size = target.size[into] = where(live, source.size[lane], target.size[into])
    for g in range(source.key.shape[1]):
        target.key[into, g] = where(live, source.key[lane, g], target.key[into, g])
    for j in range(most(size)):
        target.extra[into, j] = where(live, source.extra[lane, j], target.extra[into, j])
        target.active[into, j] = where(live, source.active[lane, j], target.active[into, j])


@outer_helper
def _plan(teams: _Teams, team: int, kept: Cases, values: Floats) -> bool:
    """Solve a team's LPs. Returns whether any is unanswered, and so keeps its basis."""
    engine, cases, lane = teams.engine, teams.engine.lanes, teams.lanes[team]
    first = unsigned(lane * len(engine.values))
    for cell in range(len(engine.values)):
        engine.lp.reward[cell] = values[0, cell:][first]
        engine.values[cell] = values[1, cell:][first]
    _copy_basis(cases, 0, kept, lane, True)
    usual = is_usual(
        engine.rows.operator, engine.lp.reward, engine.values, cases.objective.shape[2]
    )
    size = cases.size[0] = attempt(engine, pose(engine, 0), 0, where(usual, cases.size[0], -1))
    _copy_basis(kept, lane, cases, 0, size >= 0)
    copy_scaled(teams.mechanisms[team], engine.x, 1.0)
    kept.wanted[lane] = size < 0
    return anyone(size < 0)


@helper
def _take_answers(teams: _Teams, team: int, kept: Cases) -> None:
    mechanism, lane = teams.mechanisms[team], teams.lanes[team]
    wanted = kept.wanted[lane]
    for c in range(mechanism.shape[0] if anyone(wanted) else 0):
        for a in range(mechanism.shape[1]):
            mechanism[c, a] = where(wanted, kept.mechanisms[lane, c, a], mechanism[c, a])


@helper
def _commit(arrays: Round, teams: _Teams, team: int, whole: bool) -> None:
    """Project and score a team's mechanisms, and hand over the `whole`, or the row that is read."""
    _, nature, lanes, seen, _ = arrays
    engine, played, lane = teams.engine, teams.played, teams.lanes[team]
    n_actions = teams.mechanisms.shape[2]
    copy_scaled(engine.values, teams.mechanisms[team], 1.0)
    project_rows(engine.values, played, n_actions)
    scores = score(engine.rows.operator, nature, 0, played, teams.gains)
    lanes.figures[REGRET, lane], lanes.figures[VIOLATION, lane] = scores
    first = where(whole, 0, seen.draws[CLASS, lane] * n_actions)
    for k in range(len(played) if whole else n_actions):
        lanes.played[lane, first + k] = played[first + k]


@scalar_kernel
def _play(
    arrays: Round, kept: Cases, draws: Draws, teams: _Teams, places: Ints, left: int, solved: bool
) -> int:
    """Play the rounds `left`, and return how many still are.

    If any, the LPs of `kept.wanted` wait, and are then `solved`. Those of the last round all
    do, so that the planner is left with its prices.
    """
    setup, nature, lanes, seen, counts = arrays
    n_lanes, n_teams = len(lanes.live), len(teams.lanes)
    while left > 0:
        if solved:
            for team in range(n_teams):
                _take_answers(teams, team, kept)
        elif left == 1:
            kept.wanted[:] = True
            break
        else:
            if n_teams < n_lanes:
                _regroup(places, kept.size)
            waiting = False
            for team in range(n_teams):
                waiting |= _plan(teams, team, kept, draws.values)
            if waiting:
                break
        for lane in range(n_lanes):
            draw_round(nature, lanes, seen, lane)
            draw_uniforms(seen, draws, lane)
        for team in range(n_teams):
            _commit(arrays, teams, team, left == 1)
        close_lanes(setup, nature, lanes, seen, 0, n_lanes)
        for lane in range(n_lanes):
            count_round(seen, counts, lane)
        for team in range(n_teams):
            estimate(seen, teams.mechanisms[team], draws, teams.lanes[team])
        left, solved = left - 1, False
    return left


class Lockstep:
    """Plays on from a learner that has solved its first LP, in a simulator of one game."""

    kernel = staticmethod(_play)

    def __init__(self, simulator: Simulator, learner: PaperBandit) -> None:
        self._learner, kept = learner, learner.planner._lp
        width = WIDTH if learner.n_lanes >= FEWEST_LANES else 1
        n_teams, lp = -(-learner.n_lanes // width), LPBatch(kept.operator, simulator.shape)
        lp.slack[...] = learner.slack
        teams: Any = _Teams(
            np.zeros(n_teams, dtype=np.int64),
            np.zeros((n_teams, *simulator.shape)),
            lp.engine,
            simulator.lanes.played[0].copy(),
            simulator.lanes.gains.copy(),
        )
        teams = ganged(teams, shared=TABLES) if width > 1 else teams
        places = (teams.lanes.columns if width > 1 else teams.lanes).reshape(-1)
        places[:] = np.minimum(np.arange(len(places)), learner.n_lanes - 1)
        arrays = round_of(simulator, learner.totals._tally)
        self._play = Bound(_play, arrays, kept.engine.lanes, learner.draws(), teams, places)

    def __call__(self, n_rounds: int) -> None:
        learner, left = self._learner, self._play(n_rounds, False)
        while left:
            learner.planner.solve(learner._values[0], learner._values[1], learner.slack)
            left = self._play(left, True)
