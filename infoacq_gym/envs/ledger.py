"""Each round's figures, kept below all wrappers until a recorder collects them."""

import numpy as np

from infoacq_gym._support.jit import Bound, kernel
from infoacq_gym._support.types import Floats, Ints

from .lanes import MISREPORTS, REGRET, VIOLATION, Lanes


@kernel
def _note(lanes: Lanes, entries: Floats, filled: Ints) -> int:
    """Append the live lanes' figures to entries [entry, figure]. Returns how many it holds."""
    for lane in range(len(lanes.live)):
        if lanes.live[lane]:
            entry = entries[filled[0]]
            entry[0], entry[1] = lanes.figures[REGRET, lane], lanes.figures[VIOLATION, lane]
            entry[2], entry[3] = entry[0] + lanes.shortfall[lane], lanes.figures[MISREPORTS, lane]
            filled[0] += 1
    return int(filled[0])


class Ledger:
    """Notes the next `limit` rounds or a few more, by step and then by lane, for one `owner`."""

    def __init__(self, lanes: Lanes, owner: str, limit: int) -> None:
        self.owner, self._left = owner, limit
        self._entries = np.zeros((4096 + len(lanes.live), 4))
        self._filled = np.zeros(1, dtype=np.int64)
        self._pages: list[Floats] = []
        self._note = Bound(_note, lanes, self._entries, self._filled)

    def note(self) -> None:
        """Call it between the halves of a round, after the senders."""
        if self._left > 0 and self._note() >= 4096:
            self._turn_page()

    def collect(self) -> Floats:
        """[round, regret, violation, strategic regret or misreports], since the last call."""
        self._turn_page()
        pages, self._pages = self._pages, []
        return np.concatenate(pages)

    def _turn_page(self) -> None:
        self._pages.append(self._entries[: self._filled[0]].copy())
        self._left -= int(self._filled[0])
        self._filled[0] = 0
