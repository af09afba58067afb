"""Which phase of a shifting game each lane is in."""

import bisect
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from infoacq_gym._support.types import Array, Ints
from infoacq_gym.model.game import Game
from infoacq_gym.model.shifting import first_rounds


class Phases:
    """It remembers the rounds that each lane's phase covers, so that most rounds need one test."""

    def __init__(self, n_lanes: int) -> None:
        self.places = np.zeros(n_lanes, dtype=np.int64)  # of each lane's phase among its game's
        self._first, self._end = np.zeros((2, n_lanes), dtype=np.int64)
        self._horizon = 0

    def forget(self, lane: int) -> None:
        """The lane has a new game."""
        self.places[lane] = self._end[lane] = 0

    def entered(
        self, games: Sequence[Game], rounds: Ints, horizon: int, live: Array
    ) -> list[tuple[Game, list[int]]]:
        """Each phase that some `live` lanes enter after their `rounds`, with those lanes."""
        if horizon != self._horizon:
            self._horizon, self._end[:] = horizon, 0
        entering = defaultdict[tuple[int, int], list[int]](list)
        have_left = ((rounds < self._first) | (rounds >= self._end)) & live
        for lane in np.flatnonzero(have_left).tolist():
            firsts = [*first_rounds(games[lane], horizon), np.iinfo(np.int64).max]
            place = self.places[lane] = bisect.bisect(firsts, rounds[lane]) - 1
            self._first[lane], self._end[lane] = firsts[place : place + 2]
            entering[id(games[lane]), place].append(lane)
        return [(games[lanes[0]].phases[place], lanes) for (_, place), lanes in entering.items()]
