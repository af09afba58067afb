"""A learner with no LP: online gradient steps on the Lagrangian r_R · ξ - Σ_φ λ_φ gain_φ(ξ).

Each round gives unbiased samples of r_R and r_S: the observed class's utilities at every
action under full feedback, or the chosen action's over its probability under bandit feedback.
The mechanism takes a projected step up the sampled gradient. Each multiplier takes a step up
its deviation's sampled gain, within [0, MAX_PRICE]. Steps shrink as 1 / sqrt(t). Under bandit
feedback a share t^(-1/3) of the play is uniform, and steps shrink as t^(-2/3).
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from infoacq_gym import Problem
from infoacq_gym._support.jit import Bound, helper, kernel
from infoacq_gym._support.projection import project_rows
from infoacq_gym._support.types import Floats, Ints
from infoacq_gym.agents import Learner, Planner
from infoacq_gym.agents.kit.learner import feed_of
from infoacq_gym.model.classes import parted
from infoacq_gym.model.deviations import Operator, build_operator, holdings
from infoacq_gym.model.feedback import ACTION, CLASS, THETA, Seen
from infoacq_gym.model.problem import known_utilities

MAX_PRICE = 100.0


class _State(NamedTuple):
    iterate: Floats  # [lane, class * action]
    mechanisms: Floats  # [lane, class, action]: the iterate with its uniform share
    prices: Floats  # [lane, row]
    sample: Floats  # [receiver or sender, action], scratch
    stepped: Floats  # [class * action], scratch
    gains: Floats  # [row], scratch


@helper
def _sample(seen: Seen, lane: int, utilities: Floats, state: _State) -> None:
    """`utilities` is [receiver or sender, state, action], with no state under bandit feedback."""
    c, chosen = seen.draws[CLASS, lane], seen.draws[ACTION, lane]
    for party in range(2):
        for a in range(state.sample.shape[1]):
            if utilities.shape[1] > 0:
                state.sample[party, a] = utilities[party, seen.draws[THETA, lane], a]
            else:  # measured from 1/2, which changes no gain and halves the noise
                weight = (a == chosen) / state.mechanisms[lane, c, a]
                state.sample[party, a] = (np.float64(seen.utilities[lane, party]) - 0.5) * weight


@kernel
def _step(
    seen: Seen,
    operator: Operator,
    others: Ints,  # [signal, class]
    classes: Ints,
    utilities: Floats,
    rates: tuple[float, float],
    state: _State,
    rounds: float,
) -> None:
    n_lanes, n_classes, n_actions = state.mechanisms.shape
    bandit = utilities.shape[1] == 0
    decay = rounds ** (-2 / 3 if bandit else -1 / 2)
    uniform = (rounds + 1) ** (-1 / 3) if bandit else 0.0
    for lane in range(n_lanes):
        _sample(seen, lane, utilities, state)
        c, iterate, stepped = seen.draws[CLASS, lane], state.iterate[lane], state.stepped
        for cell in range(len(iterate)):
            stepped[cell] = iterate[cell]
        for a in range(n_actions):
            stepped[c * n_actions + a] += rates[0] * decay * state.sample[0, a]
        state.gains[:] = 0.0
        for swap in range(len(operator.swaps)):
            row, held, report = operator.swaps[swap]
            for a in range(n_actions if classes[c, held] > 0 else 0):
                term = others[held, c] * n_actions + a
                stake = operator.shares[held, term] * state.sample[1, a]
                truth, lie = operator.cells[held, term], operator.cells[report, term]
                state.gains[row] += stake * (iterate[lie] - iterate[truth])
                push = rates[0] * decay * state.prices[lane, row] * stake
                stepped[truth] += push
                stepped[lie] -= push
        project_rows(stepped, iterate, n_actions)
        for row in range(len(state.gains)):
            price = state.prices[lane, row] + rates[1] * decay * state.gains[row]
            state.prices[lane, row] = min(max(price, 0.0), MAX_PRICE)
        for k in range(n_classes):
            for a in range(n_actions):
                share = (1 - uniform) * iterate[k * n_actions + a]
                state.mechanisms[lane, k, a] = share + uniform / n_actions


class PrimalDual(Learner):
    """`primal_rate` and `dual_rate` scale the steps of the mechanism and of the multipliers."""

    def __init__(
        self,
        problem: Problem,
        seed: Any = None,
        *,
        primal_rate: float = 2.0,
        dual_rate: float = 2.0,
    ) -> None:
        super().__init__(problem, seed)
        self.rates = (
            self.check_option("primal_rate", primal_rate, 0, 1e6),
            self.check_option("dual_rate", dual_rate, 0, 1e6),
        )
        self._mechanisms = np.full(self.shape, 1 / problem.n_actions)
        self._iterate = self._mechanisms.reshape(self.n_lanes, -1).copy()
        self._prices = np.zeros((self.n_lanes, len(Planner(problem).exposure)))

    def plan(self) -> Floats:
        return self._mechanisms

    def learn(self) -> None:
        self._step(float(self.rounds))

    @cached_property
    def _step(self) -> Bound:
        problem, classes = self.problem, self.problem.classes.copy()
        operator = build_operator(classes, problem.n_actions, problem.deviations)
        state = _State(
            self._iterate,
            self._mechanisms,
            self._prices,
            sample=np.zeros((2, problem.n_actions)),
            stepped=np.zeros(self._iterate.shape[1]),
            gains=np.zeros(operator.n_rows),
        )
        held = holdings(classes, problem.deviations)
        tables = operator, parted(held), held, known_utilities(problem)
        return Bound(_step, feed_of(self).seen, *tables, self.rates, state)
