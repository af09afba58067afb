"""A learner for bandit feedback that explores where a constraint's uncertainty costs most.

It estimates the probability of a class from every round, and only the mean utilities from
plays. It chooses a slack as `tight-full` does, and mixes three other mechanisms into that
solution. All three keep the slack, so exploring costs regret and hardly any violation:

- the solution of an optimistic receiver;
- one that plays the actions whose senders' utility decides a constraint, until one more play
  would cost more than it saves over the rounds that are left;
- a thin share of the uniform mechanism, on which the proof rests.
"""

from typing import Any, NamedTuple

import numpy as np

from infoacq_gym import Problem
from infoacq_gym.agents.ladder import Choice, Ladder, expected_excess

PRIOR_VARIANCE = 0.15  # of a utility, with the weight of one play
OPTIMISM = 0.7  # scales the logarithm in the upper bounds
SIDE_COST = 0.1  # what an exploring play is taken to cost at other classes, to stay IC
BONUS = 5.0  # added to the utility of the action that needs plays most
STEP = 0.5  # between two plans, exploration adds about this share to an action's plays at most
UNIFORM = 0.005  # the uniform share after t rounds is this times t^(alpha - 1)
DOUBT = 2.0  # shrinks estimated gains, so that a lucky start does not end the exploration
PATIENCE = 12.0  # savings count this much over log T, which keeps long runs from overspending
TINY = 1e-100


class Observed(NamedTuple):
    """Totals of the rounds on which the estimates rest, by [lane, class, action]."""

    visits: np.ndarray  # [lane, class, 1]: with the hidden rounds
    counts: np.ndarray
    sums: np.ndarray  # with a first axis for the receiver and each role, like the next
    squares: np.ndarray


class Evidence(NamedTuple):
    """What is known of the mean utilities, by [lane, class, action]."""

    plays: np.ndarray
    sums: np.ndarray  # with a first axis for the receiver and each role, like the next two
    squares: np.ndarray
    prior_variance: np.ndarray | float


class TightBandit(Ladder):
    """The agent `tight-bandit`. It explores where an error in a constraint costs most.

    Args:
        problem, seed: As for `Learner`.
        delta: The chance δ that its guarantee fails.
        alpha: Exploration grows as the horizon to this power. More of it trades regret for
            violation.

    Example:
        >>> import gymnasium as gym
        >>> TightBandit(gym.make("InfoAcqBandit-v0").unwrapped.problem).act().shape
        (4, 2)
    """

    feedbacks = ("bandit",)

    def __init__(
        self, problem: Problem, seed: Any = None, *, delta: float = 0.05, alpha: float = 2 / 3
    ) -> None:
        super().__init__(problem, seed, delta)
        self.alpha = self.check_option("alpha", alpha, 0, 1)

    def observed(self) -> Observed:
        totals = self.totals
        visits = (totals.counts.sum(axis=2) + totals.hidden)[:, :, None]
        return Observed(visits, totals.counts, totals.sums, totals.squares)

    def rounds_to_next_plan(self) -> Any:
        return self.next_plan - self.rounds

    def replan(self) -> np.ndarray:
        self._estimate()
        choice = self.descend(self._radius())
        rate = self.problem.reveal_rate  # only a revealed round is a play that teaches
        left = max(self.problem.horizon - self.rounds, 1)
        visits = self.chance * self.rounds_to_next_plan() * rate
        room = STEP * self.plays / visits
        towards = self._solve(self._upper_bounds(choice, left * rate), choice) - choice.mechanisms
        stride = (room / np.maximum(towards, TINY)).min(axis=(1, 2), keepdims=True)
        mixed = choice.mechanisms + np.minimum(stride, 1) * towards
        wanted = np.minimum(self._plays_that_pay(choice, left * rate) / visits, room)
        mixed = self._explore(mixed, np.maximum(wanted - mixed, 0), choice)
        share = UNIFORM * self.rounds ** (self.alpha - 1)
        return np.asarray((1 - share) * mixed + share / self.problem.n_actions)

    def _evidence(self) -> Evidence:
        _, counts, sums, squares = self.observed()
        return Evidence(counts, sums, squares, PRIOR_VARIANCE)

    def _estimate(self) -> None:
        """Set chance [lane, class, 1], plays, and every player's means and their variances."""
        visits, self.counts, _, _ = self.observed()
        self.visited = visits.sum(axis=1)  # [lane, 1]: the rounds observed
        counts, sums, squares, prior_variance = self._evidence()
        self.chance = (visits + 1 / self.problem.n_classes) / (self.visited[:, None] + 1)
        self.plays = counts + 1
        means = sums / np.maximum(counts, TINY)
        spread = np.maximum(squares - means * sums, 0)
        self.means = np.where(counts > 0, means, 0.5)
        self.variances = (spread + prior_variance) / self.plays / np.maximum(counts, 1)
        self.values = self.chance * self.means

    def _reach(self) -> np.ndarray:
        """[lane, class, action]: bounds the error of each mean, by Hoeffding."""
        counts = self.counts
        confidence = self.confidence + np.log(4 * self.problem.horizon * counts[0].size)
        return np.asarray(np.minimum(np.sqrt(confidence / (2 * np.maximum(counts, TINY))), 1))

    def _radius(self) -> np.ndarray:
        """[lane]: bounds the error of every mechanism's value and gains."""
        means = (self.chance[:, :, 0] * self._reach().max(axis=2)).sum(axis=1)
        classes = self.sampling_radius(self.problem.n_classes) + 2 / self.visited[:, 0]
        return np.asarray(classes + 2 * means)

    def _variance_parts(self, moves: np.ndarray) -> np.ndarray:
        """[lane, deviation, class, action]: what each mean adds to the variance of a gain."""
        return np.asarray(moves**2 * self.by_deviation(self.chance**2 * self.variances))

    def errors(self, moves: np.ndarray) -> np.ndarray:
        gain = np.einsum("lkca,lkca->lkc", moves, self.by_deviation(self.means))
        chance = self.chance[:, None, :, 0]
        gain -= (chance * gain).sum(axis=2, keepdims=True)
        from_classes = (chance * gain**2).sum(axis=2) / self.visited
        return np.asarray(np.sqrt(from_classes + self._variance_parts(moves).sum(axis=(2, 3))))

    def _solve(self, utilities: np.ndarray, choice: Choice) -> np.ndarray:
        """The solution at the chosen slack, for the receiver's utilities [lane, class, action]."""
        values = self.chance * utilities, self.values[1:]
        return self.planner.solve(*values, choice.slack, lanes=self.lanes)

    def _upper_bounds(self, choice: Choice, left: float) -> np.ndarray:
        """[lane, class, action]: optimistic utilities of the receiver.

        A bound covers the noise of her own mean, that of the senders' mean at the price of the
        constraints, and a good outcome that has not come up yet.
        """
        level = OPTIMISM * np.log1p(self.chance * left / self.plays)
        priced, variance = choice.prices[:, :, None] * self.planner.exposure, self.variances[0]
        for role, of_role in enumerate(self.variances[1:]):
            price = np.minimum(priced.compress(self.planner.roles == role, axis=1).sum(axis=1), 1e6)
            variance = variance + price[:, :, None] ** 2 * of_role
        unseen = (1 - self.means[0]) * -np.expm1(-level / self.plays)
        return np.asarray(self.means[0] + np.minimum(np.sqrt(2 * level * variance) + unseen, 1))

    def _plays_that_pay(self, choice: Choice, left: float) -> np.ndarray:
        """[lane, class, action]: how many more plays pay for themselves.

        The expected loss a round goes with the standard errors, so one more play saves it
        times the mean's share of the variance, over twice the plays so far.
        """
        saving = np.zeros_like(self.plays)
        for mechanisms in (choice.mechanisms, choice.rivals):
            moves = self.planner.moves(mechanisms)
            errors = self.errors(moves)
            excess = expected_excess(self.gains(moves) / DOUBT, errors)
            loss = choice.regret / 2 if mechanisms is choice.rivals else excess.max(1, initial=0)
            blame = excess / np.maximum(excess.sum(axis=1, keepdims=True), TINY)
            weights = loss[:, None] * blame / np.maximum(errors**2, TINY)
            saving += (weights[:, :, None, None] * self._variance_parts(moves)).sum(axis=1)
        usual = (choice.mechanisms * self.means[0]).sum(axis=2, keepdims=True)
        cost = np.maximum(usual - self.means[0], 0) + SIDE_COST
        worth = left * PATIENCE / np.log(2 + self.problem.horizon)
        payback = worth * np.maximum(saving, 0) / (2 * self.plays * cost)
        scale = self.problem.horizon ** (self.alpha - 2 / 3)
        return np.asarray(self.plays * (scale * payback ** (2 / 3) - 1))

    def _explore(self, mixed: np.ndarray, lack: np.ndarray, choice: Choice) -> np.ndarray:
        """Move towards a solution that favours what `mixed` lacks, as far as fits that best."""
        urgency = np.sqrt(lack / np.maximum(lack.max(axis=(1, 2), keepdims=True), TINY))
        towards = self._solve(self.means[0] + BONUS * urgency, choice) - mixed
        gained = np.maximum(towards, 0) * (lack > 0)
        fit, size = ((self.chance * gained * x).sum((1, 2), keepdims=True) for x in (lack, gained))
        return np.asarray(mixed + np.minimum(fit / np.maximum(size, TINY), 1) * towards)
