"""The paper's LP and learners in plain NumPy and `linprog`: the peer of the speed benchmark.

They are written from the paper's formulas, and share no code with the fast path.
"""

import itertools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from infoacq_gym._support.types import Floats, Ints
from infoacq_gym.model.problem import Problem


def swap_matrices(classes: Ints, own: slice) -> Any:
    """[swap * class, class]: A - I for every swap of one signal for another, stacked.

    The sender who swaps is of the role whose counts are in the columns `own`.
    """
    index = {counts: c for c, counts in enumerate(map(tuple, classes.tolist()))}
    n_senders, unit, blocks = classes[0, own].sum(), np.eye(classes.shape[1], dtype=int), []
    for held, report in itertools.permutations(range(classes.shape[1])[own], 2):
        sources = np.flatnonzero(classes[:, held])
        moved = classes[sources] - unit[held] + unit[report]
        targets = [index[counts] for counts in map(tuple, moved.tolist())]
        shares = classes[:, held] / n_senders
        moves = sparse.csr_array((shares[sources], (targets, sources)), shape=(len(classes),) * 2)
        blocks.append(moves - sparse.diags_array(shares))
    return sparse.vstack(blocks, format="csr")


class PlainLP:
    """LP(slack, objective, sender_values) under ex-interim deviations, by default `linprog`."""

    def __init__(self, classes: Ints, n_actions: int, n_roles: int = 1) -> None:
        width = classes.shape[1] // n_roles
        roles = (slice(first, first + width) for first in range(0, classes.shape[1], width))
        self.swaps = sparse.block_diag([swap_matrices(classes, own) for own in roles], "csr")
        self.n_cells = len(classes) * n_actions
        groups = sparse.kron(sparse.eye_array(len(classes)), np.ones((1, n_actions)))
        self.groups: Any = groups if len(classes) > 100 else groups.toarray()

    def rows(self, sender_values: Floats) -> Floats:
        """[swap, class * action], from values [class, action] or [role, class, action]."""
        values = sender_values.reshape(-1, sender_values.shape[-1])
        return np.asarray(self.swaps @ values).reshape(-1, self.n_cells)

    def solve(self, slack: Any, objective: Floats, sender_values: Floats, **options: Any) -> Any:
        """The optimal mechanism, or None if `linprog` gave up."""
        rows, ones = self.rows(sender_values), np.ones(len(objective))
        limits = np.full(len(rows), np.minimum(slack, 2.0))
        x = linprog(-objective.ravel(), rows, limits, self.groups, ones, **options).x
        return None if x is None else x.reshape(objective.shape)


class PlainLearner:
    """Algorithm 1 or 2, by the problem's feedback, with one `linprog` call a round."""

    def __init__(self, problem: Problem, slack_scale: float, exploration_rounds: int = 1) -> None:
        self.problem, self.scale, self.exploration = problem, slack_scale, exploration_rounds
        self.lp = PlainLP(problem.classes, problem.n_actions)
        self.sums = np.zeros((2, problem.n_classes, problem.n_actions))
        self.plays = np.zeros(self.sums.shape[1:])
        self.rounds = 0
        self.rng = np.random.default_rng(0)
        self.mechanism = self.plays.copy()

    def inputs(self, delta: float = 0.05) -> tuple[float, Floats, Floats]:
        """The slack, objective and senders' values of the next round's LP."""
        size = self.problem.horizon * self.plays.size / delta
        width = 2 * self.problem.n_classes * self.scale
        if self.problem.feedback == "full":
            receiver, sender = self.sums / max(self.rounds, 1)
            if self.rounds == 0:
                return math.inf, receiver, sender
            return width * math.sqrt(math.log(4 * size) / (2 * self.rounds)), receiver, sender
        receiver, sender = self.sums / self.plays
        slack = width * math.sqrt(math.log(8 * size) / (2 * self.exploration))
        return slack, receiver + np.sqrt(math.log(8 * size) / (2 * self.plays)), sender

    def exploring(self) -> bool:
        bandit = self.problem.feedback == "bandit"
        return bandit and self.rounds < self.problem.n_actions * self.exploration

    def act(self) -> Floats:
        if self.exploring():
            self.mechanism = np.zeros_like(self.plays)
            self.mechanism[:, self.plays.sum(axis=0).argmin()] = 1
        else:
            self.mechanism = self.lp.solve(*self.inputs())
        return self.mechanism

    def observe(self, observation: Mapping[str, Any], drawn: Ints | None = None) -> None:
        """`drawn` [class] replaces its own draw of the deterministic mechanism."""
        c, action = observation["profile_class"], observation["chosen_action"]
        self.rounds += 1
        if self.problem.feedback == "full":
            utilities = np.array([self.problem.receiver_utility, self.problem.sender_utility])
            self.sums[:, c] += utilities[:, observation["theta"]]
            return
        if drawn is None:
            draws = self.rng.random((len(self.plays), 1))
            drawn = (self.mechanism.cumsum(axis=1)[:, :-1] <= draws).sum(axis=1)
            drawn[c] = action
        self.plays[np.arange(len(drawn)), drawn] += 1
        self.sums[:, c, action] += observation["utilities"]
