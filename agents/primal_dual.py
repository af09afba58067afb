"""A learner with no LP: online gradient steps on the Lagrangian r_R · ξ - Σ_φ λ_φ gain_φ(ξ).

Each round gives unbiased samples of r_R and r_S: the observed class's utilities at every
action under full feedback, or the chosen action's over its probability under bandit feedback.
The mechanism takes a projected step up the sampled gradient. Each multiplier takes a step up
its deviation's sampled gain, within [0, MAX_PRICE]. Steps shrink as 1 / sqrt(t). Under bandit
feedback a share t^(-1/3) of the play is uniform, and steps shrink as t^(-2/3).
"""

from typing import Any, NamedTuple

import numpy as np

from infoacq_gym import Problem
from infoacq_gym._support.jit import kernel
from infoacq_gym._support.types import Floats, Ints
from infoacq_gym.agents import Planner
from infoacq_gym.agents.kit.kernel_learner import KernelLearner
from infoacq_gym.agents.kit.kernel_loops import Feed
from infoacq_gym.model.classes import parted
from infoacq_gym.model.deviations import Operator, build_operator, type_counts
from infoacq_gym.model.feedback import ACTION, CLASS, THETA
from infoacq_gym.model.projection import overwrite, project_rows

MAX_PRICE = 100.0


class State(NamedTuple):
    rates: tuple[float, float]
    operator: Operator
    others: Ints  # [type, class]
    classes: Ints
    iterate: Floats  # [lane, class * action]: the mechanism without its uniform share
    prices: Floats  # [lane, row]
    sample: Floats  # [player, action], scratch
    stepped: Floats  # [class * action], scratch
    gains: Floats  # [row], scratch


@kernel
def _sample(feed: Feed, lane: int, sample: Floats) -> None:
    seen = feed.seen
    c, chosen = seen.draws[CLASS, lane], seen.draws[ACTION, lane]
    for player in range(len(sample)):
        for a in range(sample.shape[1]):
            if feed.full:
                sample[player, a] = feed.utilities[player, seen.draws[THETA, lane], a]
            else:  # measured from 1/2, which changes no gain and halves the noise
                weight = (a == chosen) / feed.mechanisms[lane, c, a]
                sample[player, a] = (np.float64(seen.utilities[lane, player]) - 0.5) * weight


@kernel
def learn(own: State, feed: Feed, lane: int, rounds: int) -> None:
    _, n_classes, n_actions = feed.mechanisms.shape
    full, operator, rates = feed.full, own.operator, own.rates
    decay = float(rounds) ** (-1 / 2 if full else -2 / 3)
    uniform = 0.0 if full else float(rounds + 1) ** (-1 / 3)
    _sample(feed, lane, own.sample)
    c, iterate, stepped = feed.seen.draws[CLASS, lane], own.iterate[lane], own.stepped
    overwrite(stepped, iterate)
    for a in range(n_actions):
        stepped[c * n_actions + a] += rates[0] * decay * own.sample[0, a]
    own.gains[:] = 0.0
    for swap in range(len(operator.swaps)):
        row, held, report = operator.swaps[swap]
        if own.classes[c, held] == 0:
            continue
        player = 1 + np.int64(held) // operator.n_signals
        for a in range(n_actions):
            term = own.others[held, c] * n_actions + a
            coefficient = operator.shares[held, term] * own.sample[player, a]
            truth, lie = operator.cells[held, term], operator.cells[report, term]
            own.gains[row] += coefficient * (iterate[lie] - iterate[truth])
            push = rates[0] * decay * own.prices[lane, row] * coefficient
            stepped[truth] += push
            stepped[lie] -= push
    project_rows(stepped, n_actions)
    overwrite(iterate, stepped)
    for row in range(len(own.gains)):
        price = own.prices[lane, row] + rates[1] * decay * own.gains[row]
        own.prices[lane, row] = min(max(price, 0.0), MAX_PRICE)
    for k in range(n_classes):
        for a in range(n_actions):
            share = (1 - uniform) * iterate[k * n_actions + a]
            feed.mechanisms[lane, k, a] = share + uniform / n_actions


class PrimalDual(KernelLearner):
    """The agent `primal-dual`. It takes projected gradient steps, under either feedback.

    Args:
        problem, seed: As for `Learner`.
        primal_rate: A factor on the mechanism's steps.
        dual_rate: A factor on the multipliers' steps.

    Example:
        >>> import gymnasium as gym
        >>> PrimalDual(gym.make("InfoAcqFull-v0").unwrapped.problem).act().shape
        (4, 2)
    """

    learn_lane = staticmethod(learn)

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
        self._mechanisms[...] = 1 / problem.n_actions
        self._iterate = self._mechanisms.reshape(self.n_lanes, -1).copy()
        self._prices = np.zeros((self.n_lanes, len(Planner(problem).exposure)))

    def kernel_state(self) -> State:
        problem = self.problem
        operator = build_operator(problem, problem.deviations)
        held = np.array(type_counts(problem.classes, problem.deviations))
        return State(
            self.rates,
            operator,
            parted(held),
            held,
            self._iterate,
            self._prices,
            sample=np.zeros((1 + problem.n_roles, problem.n_actions)),
            stepped=np.zeros(self._iterate.shape[1]),
            gains=np.zeros(operator.n_rows),
        )
