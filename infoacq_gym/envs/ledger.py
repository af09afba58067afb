"""Each round's figures, kept below all wrappers until a recorder collects them."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from infoacq_gym._support.jit import Bound, kernel
from infoacq_gym._support.types import Array, Floats, Ints

from .lanes import MISREPORTS, REGRET, STRATEGIC_REGRET, VIOLATION

_NOTED = REGRET, VIOLATION, STRATEGIC_REGRET, MISREPORTS


@kernel
def _note(lanes: Array, figures: Floats, entries: Floats, filled: Ints) -> int:
    """Append the last step's figures to entries [entry, figure]. Returns how many it holds."""
    for k in range(len(lanes)):
        if lanes[k].stepped:
            for column in range(len(_NOTED)):
                entries[filled[0], column] = figures[_NOTED[column], k]
            filled[0] += 1
    return int(filled[0])


class Clock(NamedTuple):
    """Where a ledger's rounds stand in the whole run, which may have other environments too."""

    first: int
    stride: int
    horizon: int


class Ledger:
    """Notes the next `limit` rounds or a few more, by step and then by lane, for one `owner`.

    It calls `look` inside the first step, when all wrappers are on the call stack, and keeps the
    result as `first_look`.
    """

    def __init__(
        self,
        lanes: Array,
        figures: Floats,
        owner: str,
        limit: int,
        clock: Clock,
        look: Callable[[], Any],
    ) -> None:
        self._clock, self._turned = clock, 0
        self.owner, self._left, self._look = owner, limit, look
        self.first_look: Any = None
        self.is_closed = False  # whether its run was finished
        self._entries = np.zeros((4096 + len(lanes), len(_NOTED)))
        self._filled = np.zeros(1, dtype=np.int64)
        self._pages: list[Floats] = []
        self._note = Bound(_note, lanes, figures, self._entries, self._filled)

    def note(self) -> None:
        """Call it after each step."""
        if self.first_look is None:
            self.first_look = self._look()
        if self._left > 0 and self._note() >= 4096:
            self._turn_page()

    def next_rounds(self, live: Array) -> tuple[Ints, int]:
        """How many of the run's rounds come before each live lane's next, and how many it has."""
        first, stride, horizon = self._clock
        return first + stride * (self._turned + self._filled[0] + live.cumsum() - 1), horizon

    def collect(self) -> Floats:
        """[round, regret, violation, strategic regret or misreports], since the last call."""
        self._turn_page()
        pages, self._pages = self._pages, []
        return np.concatenate(pages)

    def _turn_page(self) -> None:
        self._pages.append(self._entries[: self._filled[0]].copy())
        self._left -= int(self._filled[0])
        self._turned += int(self._filled[0])
        self._filled[0] = 0
