"""What the adaptive learners share: they notice that the game has changed, and forget the past.

Up to about a thousand times in a run, a likelihood-ratio test compares the latest rounds with
those before them. If they differ, the older ones are dropped. The test is cheap and the LPs are
not, so a lane plans again only after a change, or when its data have grown by a factor.
"""

import math
from typing import Any, ClassVar

import numpy as np
from scipy.special import rel_entr

from infoacq_gym.agents.ladder import GROWTH, Ladder, threshold

TESTS, SHORTEST = 1000, 50  # it tests this often in a run, if that leaves so many rounds between
WINDOWS = np.array([1, 2, 3, 4, 6, 9, 13, 19, 28, 42, 63, 94])  # of latest rounds, in tests
CHANGE_LEVEL = 14.0  # a game that stays fails a test with a chance of about exp(-this)


class Adaptive(Ladder):
    """A subclass calls `start_counting` once, and estimates the game from `data`."""

    growth: ClassVar[float] = GROWTH  # of a lane's data, from one of its plans to the next
    planned_on: Any = 0  # [lane]: the rounds that its last plan rested on

    def tables(self) -> np.ndarray:
        """[lane, row, class]: running totals of all that the learner uses."""
        raise NotImplementedError

    def tested(self, tables: np.ndarray) -> np.ndarray:
        """Of `tables`, counts [..., row, class] of all rounds, whose law no mechanism affects."""
        return tables

    def forget(self, lane: int, older: np.ndarray) -> None:
        """Called with the tables of the rounds that a lane drops."""

    def start_counting(self) -> None:
        self.data = self.tables()  # of the rounds since the last change
        self.history = [self.tables()]  # of all rounds, at the latest tests
        self.age = np.zeros(self.n_lanes)  # the tests that `data` covers

    @property
    def between_tests(self) -> int:
        return max(self.problem.horizon // TESTS, SHORTEST)

    def plan(self) -> np.ndarray:
        if self.rounds >= self.next_plan:
            self.next_plan = math.ceil(self.rounds * GROWTH)
        if self.rounds:
            has_changed = self._drop_old_rounds()
            rounds = self.tested(self.data).sum(axis=(1, 2))
            self.lanes = is_due = has_changed | (rounds >= self.planned_on * self.growth)
            if is_due.any():
                self.planned_on = np.where(is_due, rounds, self.planned_on)
                self.mechanisms = np.where(is_due[:, None, None], self.replan(), self.mechanisms)
        self.hold(min(self.next_plan - self.rounds, self.between_tests))
        return self.mechanisms

    def _drop_old_rounds(self) -> np.ndarray:
        """Bring `data` up to date. Returns in which lanes the game has changed."""
        now = self.tables()
        data, age = self.data + now - self.history[-1], self.age + 1
        windows = WINDOWS[: np.searchsorted(WINDOWS, len(self.history), "right")]
        recent = np.minimum([now - self.history[-window] for window in windows], data)
        excess = _excess(self.tested(recent), self.tested(data))
        excess = np.where(windows[:, None] < age, excess, 0)  # [window, lane]
        has_changed = excess.max(axis=0) > 0
        for lane in np.flatnonzero(has_changed).tolist():
            best = excess[:, lane].argmax()
            self.forget(lane, data[lane] - recent[best, lane])
            data[lane], age[lane] = recent[best, lane], windows[best]
        self.data, self.age, self.history = data, age, [*self.history[-WINDOWS[-1] :], now]
        return np.asarray(has_changed)


def _excess(recent: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """[window, lane]: the statistic that compares a window with the rest, less its threshold."""
    share = recent.sum(axis=(2, 3), keepdims=True) / counts.sum(axis=(1, 2), keepdims=True)
    gaps = rel_entr(recent, share * counts) + rel_entr(counts - recent, (1 - share) * counts)
    freedom = np.minimum(3 * np.minimum(share, 1 - share) * counts, 1).sum(axis=(2, 3))
    return np.asarray(2 * gaps.sum(axis=(2, 3)) - threshold(freedom, CHANGE_LEVEL))
