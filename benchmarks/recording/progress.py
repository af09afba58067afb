"""How far one process has come with a run, in a form that a later try can go on from."""

import io
import json
import zipfile
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from infoacq_gym._support.files import patiently, write_atomically
from infoacq_gym._support.types import Floats
from infoacq_gym.benchmarks.results.runs import FIGURES
from infoacq_gym.envs.ledger import Arrays


@dataclass(frozen=True)
class Progress:
    """Of a whole run, or of one worker's share of it.

    Attributes:
        stops: The numbers of its own rounds at which the run has a checkpoint.
        scoring: A hash of the game, the deviations and the horizon.
        history: [stop that it has passed, FIGURES].
        doubts: Why its practice is unknown.
        is_whole: Whether the try ended in order, so that no round is missing here.
        saved_by_hand: Whether the trainer has it saved with each of its checkpoints.
        arrays: Of each environment: its random streams, its senders and its estimate.
    """

    stops: list[int]
    scoring: str = ""
    rounds: int = 0
    sums: Floats = field(default_factory=lambda: np.zeros((1, len(FIGURES))))
    history: Floats = field(default_factory=lambda: np.zeros((0, len(FIGURES))))
    mechanism: Floats = field(default_factory=lambda: np.zeros(0))
    seconds: float = 0.0
    conditions: dict[str, Any] = field(default_factory=dict)
    standing: tuple[Any, ...] = ("online", 0, False)
    doubts: list[str] = field(default_factory=list)
    is_whole: bool = False
    saved_by_hand: bool = False
    arrays: list[Arrays] = field(default_factory=list)

    @property
    def is_complete(self) -> bool:
        return self.rounds >= self.stops[-1]

    def with_rounds(self, rounds: Floats) -> Self:
        """After more rounds [round, FIGURES], up to the last stop."""
        rounds = rounds[: self.stops[-1] - self.rounds]
        sums = np.concatenate([self.sums, rounds]).cumsum(axis=0)  # adds as `bench` does
        ahead = np.array(self.stops[len(self.history) :], dtype=np.int64) - self.rounds
        history = np.concatenate([self.history, sums[ahead[ahead <= len(rounds)]]])
        return replace(self, rounds=self.rounds + len(rounds), sums=sums[-1:], history=history)

    def save(self, path: Path) -> None:
        """As an .npz file, which holds no pickle."""
        plain = {k: v for k, v in vars(self).items() if k != "arrays"}
        arrays: dict[str, Any] = {k: plain.pop(k) for k in ("sums", "history", "mechanism")}
        for place, of_one in enumerate(self.arrays):
            arrays |= {f"{place} {name}": array for name, array in of_one.items()}
        np.savez(buffer := io.BytesIO(), plain=json.dumps(plain), **arrays)
        write_atomically(path, buffer.getvalue())

    @classmethod
    def load(cls, path: Path) -> Self | None:
        """None if the file is missing or damaged."""
        try:
            with np.load(io.BytesIO(patiently(path.read_bytes))) as file:
                content = dict(file)
            plain, places = json.loads(content.pop("plain").item()), dict[str, Arrays]()
            for key in [key for key in content if " " in key]:
                place, name = key.split()
                places.setdefault(place, {})[name] = content.pop(key)
            return cls(**plain, **content, arrays=list(places.values()))
        except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile):
            return None
