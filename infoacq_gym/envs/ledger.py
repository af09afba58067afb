"""Each round's figures, kept below all wrappers for a recorder to read at any moment."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from infoacq_gym._support.jit import Bound, kernel
from infoacq_gym._support.types import Array, Floats, Ints

from .lanes import MISREPORTS, REGRET, STRATEGIC_REGRET, VIOLATION

_NOTED = REGRET, VIOLATION, STRATEGIC_REGRET, MISREPORTS
Arrays = dict[str, Array]


@kernel
def _note(lanes: Array, figures: Floats, entries: Floats, rounds: Ints) -> None:
    """Append the last step's figures to the ring of entries [entry, figure]."""
    for k in range(len(lanes)):
        if lanes[k].stepped:
            for column in range(len(_NOTED)):
                entries[rounds[0] % len(entries), column] = figures[_NOTED[column], k]
            rounds[0] += 1


class Clock(NamedTuple):
    """Where a ledger's rounds stand in the whole run, which may have other environments too."""

    first: int
    stride: int
    horizon: int


def mapped(path: str, layout: np.dtype[np.void], mode: str = "r+") -> Arrays:
    """The arrays in a file, which several processes then share."""
    record = np.memmap(path, layout, mode, shape=())  # type: ignore[call-overload]
    return {name: np.asarray(record[name]) for name in layout.names or ()}


class Ledger:
    """Notes the rounds by step and then by lane.

    Args:
        state: The environment's own arrays that the recorder needs too.
        path: If the recorder is in another process, a file through which it sees the `arrays`. It
            then needs no answer from this process, which may be in the middle of a step, or dead.

    Attributes:
        arrays: The `state`, a ring of the last `entries`, the number of `rounds` in all, and
            whether the run is `privileged` and `finished`.
    """

    def __init__(
        self,
        lanes: Array,
        figures: Floats,
        state: Mapping[str, Array],
        clock: Clock,
        capacity: int,
        path: str | None,
    ) -> None:
        self._clock = clock
        self.arrays = {
            "entries": np.zeros((capacity, len(_NOTED))),
            "rounds": np.zeros(1, np.int64),
        }
        self.arrays |= {"privileged": np.zeros(1, bool), "finished": np.zeros(1, bool), **state}
        self.layout = np.dtype([(k, a.dtype, a.shape) for k, a in self.arrays.items()], align=True)
        self._copies = []
        if path is not None:
            self.arrays = mapped(path, self.layout, "w+")
            self._copies = [(self.arrays[name], own) for name, own in state.items()]
        self._note = Bound(_note, lanes, figures, self.arrays["entries"], self.arrays["rounds"])
        self._copy()

    def note(self) -> None:
        """Call it after each step."""
        self._copy()
        self._note()

    def next_rounds(self, live: Array) -> tuple[Ints, int]:
        """How many of the run's rounds come before each live lane's next, and how many it has."""
        first, stride, horizon = self._clock
        return first + stride * (self.arrays["rounds"][0] + live.cumsum() - 1), horizon

    def _copy(self) -> None:
        for shared, own in self._copies:
            shared[...] = own
