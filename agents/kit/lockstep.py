"""Algorithm 2 against truthful senders, with all lanes in one compiled loop.

It calls the helpers that `plan`, the round and `learn` call, so its rows are theirs bit for bit.
The lanes go through them in teams: as gangs where that pays, and else one by one. A gang confirms
the kept bases that need no pivot, and the other LPs are solved one by one. An LP that gets no
answer waits for the learner's own planner.
"""

from typing import Any, NamedTuple

import numpy as np

from infoacq_gym._support.gangs import ganged
from infoacq_gym._support.jit import Bound, helper, outer_helper, scalar_kernel
from infoacq_gym._support.loops import copy_scaled
from infoacq_gym._support.masks import anyone, most, unsigned, where
from infoacq_gym._support.packs import WIDTH
from infoacq_gym._support.projection import project_rows
from infoacq_gym._support.spans import span
from infoacq_gym._support.types import Floats, Ints
from infoacq_gym.agents.paper_bandit import Draws, PaperBandit, draw_uniform, end_draws, estimate
from infoacq_gym.envs.accounts import score
from infoacq_gym.envs.dynamics import close_lanes, draw_round
from infoacq_gym.envs.holding import Round, round_of
from infoacq_gym.envs.lanes import REGRET, VIOLATION
from infoacq_gym.envs.simulator import Simulator
from infoacq_gym.model.feedback import CLASS, Seen
from infoacq_gym.model.tally import count_round
from infoacq_gym.solver.lp.batch import LPBatch, solve_wanted
from infoacq_gym.solver.lp.engine import TABLES, Cases, Engine, confirm
from infoacq_gym.solver.lp.inputs import is_usual

FEWEST_LANES = 4  # for which gangs pay
MOST_MISSES, REST = 2, 8  # a gang with k more misses confirms nothing for REST * k² rounds


class _Teams(NamedTuple):
    """Scratch space, whose numbers are all gangs or all plain."""

    lanes: Ints  # [team]
    mechanisms: Floats  # [team, class * action]
    confirmed: Ints  # [team]: 1 where that is this round's mechanism already
    engine: Engine  # of one lane
    played: Floats  # [class * action]
    gains: Floats  # [held, report]


class _Roster(NamedTuple):
    places: Ints  # [team * width]: a view of the teams' lanes
    rest: Ints  # [team]: the rounds until it next tries to confirm its bases
    answers: Floats  # [lane * class * action]: a view of the mechanisms that were solved for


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


@outer_helper
def _confirm(teams: _Teams, team: int, kept: Cases, values: Floats) -> None:
    """Answer the LPs of a team whose bases need no pivot. The others stay wanted."""
    engine, cases, lane = teams.engine, teams.engine.lanes, teams.lanes[team]
    first = unsigned(lane * len(engine.values))
    for cell in range(len(engine.values)):
        engine.lp.reward[cell] = values[0, cell:][first]
        engine.values[cell] = values[1, cell:][first]
    size = cases.size[0] = kept.size[lane]
    for g in range(kept.key.shape[1]):
        cases.key[0, g] = kept.key[lane, g]
    for j in range(most(size)):
        cases.extra[0, j], cases.active[0, j] = kept.extra[lane, j], kept.active[lane, j]
    n_actions = cases.objective.shape[2]
    fine = is_usual(engine.rows.operator, engine.lp.reward, engine.values, n_actions)
    fine &= confirm(engine)
    for g in range(kept.key.shape[1]):
        kept.key[lane, g] = where(fine, cases.key[0, g], kept.key[lane, g])
    copy_scaled(teams.mechanisms[team], engine.x, 1.0)
    teams.confirmed[team], kept.wanted[lane] = where(fine, 1, 0), not fine


@outer_helper
def _plan(teams: _Teams, roster: _Roster, solo: Engine, values: Floats) -> bool:
    """Solve the lanes' LPs. Returns whether any is unanswered, and so still wanted."""
    kept, width = solo.lanes, len(roster.places) // len(roster.rest)
    if width > 1:
        _regroup(roster.places, kept.size)
    for team in range(len(roster.rest)):
        roster.rest[team] -= 1
        if width > 1 and roster.rest[team] < 0:
            _confirm(teams, team, kept, values)
            misses = 0
            for lane in roster.places[team * width : min((team + 1) * width, len(kept.size))]:
                misses += kept.wanted[lane]
            roster.rest[team] = REST * max(misses - MOST_MISSES, 0) ** 2
    n_cells, n_actions, waiting = len(solo.values), kept.objective.shape[2], False
    for lane in range(len(kept.wanted)):
        if kept.wanted[lane]:
            cells, waiting = slice(lane * n_cells, (lane + 1) * n_cells), True
            if not is_usual(solo.rows.operator, values[0][cells], values[1][cells], n_actions):
                return True
    if not waiting or not solve_wanted(solo):
        return False
    for lane in range(len(kept.wanted)):
        kept.wanted[lane] &= kept.size[lane] < 0
    return True


@helper
def _take_answers(teams: _Teams, team: int, answers: Floats) -> None:
    """Complete a team's mechanisms with those that were solved one by one."""
    mechanism, missing = teams.mechanisms[team], teams.confirmed[team] == 0
    first = unsigned(teams.lanes[team] * len(mechanism))
    for cell in span(len(mechanism) if anyone(missing) else 0):
        mechanism[cell] = where(missing, answers[cell:][first], mechanism[cell])


@helper
def _draw_uniforms(seen: Seen, draws: Draws, solo: Engine, lane: int) -> None:
    """For the classes that a lane's basis splits, or for all if it has none."""
    size, last = solo.lanes.size[lane], len(draws.uniforms) - 1
    for j in span(size if size >= 0 else last + 1):
        c = solo.lp.owner[solo.lanes.extra[lane, j]] if size >= 0 else j
        draw_uniform(seen, draws, lane, min(c, last))
    end_draws(draws, lane)


@helper
def _commit(arrays: Round, teams: _Teams, team: int, whole: bool) -> None:
    """Project and score a team's mechanisms, and hand over the `whole`, or the row that is read."""
    _, nature, lanes, seen, _ = arrays
    engine, played, lane = teams.engine, teams.played, teams.lanes[team]
    n_actions = nature.utilities.shape[3]
    project_rows(teams.mechanisms[team], played, n_actions)
    scores = score(engine.rows.operator, nature, 0, played, teams.gains)
    lanes.figures[REGRET, lane], lanes.figures[VIOLATION, lane] = scores
    first = where(whole, 0, seen.draws[CLASS, lane] * n_actions)
    for k in range(len(played) if whole else n_actions):
        lanes.played[lane, first + k] = played[first + k]


@scalar_kernel
def _play(
    arrays: Round,
    solo: Engine,
    draws: Draws,
    teams: _Teams,
    roster: _Roster,
    left: int,
    solved: bool,
) -> int:
    """Play the rounds `left`, and return how many still are.

    If any, the LPs of the wanted lanes wait, and are then `solved`. Those of the last round all
    do, so that the planner is left with its prices.
    """
    setup, nature, lanes, seen, counts = arrays
    n_lanes, n_teams = len(lanes.live), len(teams.lanes)
    while left > 0:
        if not solved:
            for lane in range(n_lanes):
                solo.lanes.wanted[lane] = True
            for team in range(n_teams):
                teams.confirmed[team] = 0
            if left == 1 or _plan(teams, roster, solo, draws.values):
                break
        for lane in range(n_lanes):
            draw_round(nature, lanes, seen, lane)
            _draw_uniforms(seen, draws, solo, lane)
        for team in range(n_teams):
            _take_answers(teams, team, roster.answers)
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
            np.zeros((n_teams, simulator.lanes.played.shape[1])),
            np.zeros(n_teams, dtype=np.int64),
            lp.engine,
            simulator.lanes.played[0].copy(),
            simulator.lanes.gains.copy(),
        )
        teams = ganged(teams, shared=TABLES) if width > 1 else teams
        places = (teams.lanes.columns if width > 1 else teams.lanes).reshape(-1)
        places[:] = np.minimum(np.arange(len(places)), learner.n_lanes - 1)
        arrays = round_of(simulator, learner.totals._tally)
        roster = _Roster(places, np.zeros(n_teams, dtype=np.int64), kept.mechanisms.reshape(-1))
        cases = kept.engine.lanes._replace(  # which reads the learner's values where they are
            objective=learner._values[0],
            sender_values=learner._values[1],
            slack=np.full(kept.slack.shape, learner.slack),
        )
        solo = kept.engine._replace(lanes=cases, order=places[: learner.n_lanes])
        self._play = Bound(_play, arrays, solo, learner.draws(), teams, roster)

    def __call__(self, n_rounds: int) -> None:
        learner, left = self._learner, self._play(n_rounds, False)
        while left:
            learner.planner.solve(learner._values[0], learner._values[1], learner.slack)
            left = self._play(left, True)
