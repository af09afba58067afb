"""How fast a log is decided, against reading it."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from infoacq_gym.fitting import decide, fit
from infoacq_gym.labels.log import count_log, usable_rows
from infoacq_gym.labels.options import Reading
from infoacq_gym.labels.reading import read_labels

from .timing import Timing, race

N_LABELS = 1_000_000


def _log(items: np.ndarray, accuracies: np.ndarray) -> pd.DataFrame:
    """A row for each entry of `items`. The workers take turns, and each has its accuracy."""
    rng, workers = np.random.default_rng(0), np.arange(N_LABELS) % len(accuracies)
    gold = rng.integers(3, size=N_LABELS)[items]
    said = np.where(
        rng.random(N_LABELS) < accuracies[workers], gold, rng.integers(3, size=N_LABELS)
    )
    words = np.array(["cat", "dog", "fox"])
    return pd.DataFrame(
        {"item": items, "worker": workers, "label": words[said], "gold": words[gold]}
    )


def _read(path: Path) -> None:
    labels = read_labels(path, Reading(), [])
    count_log(labels, usable_rows(labels, None, []), Reading(), [])


def decisions() -> Iterator[Timing]:
    drawn = np.sort(np.random.default_rng(1).integers(N_LABELS // 5, size=N_LABELS))
    logs = {
        "a crowd": _log(drawn, np.full(500, 0.6)),
        "a panel of five": _log(np.arange(N_LABELS) // 5, np.linspace(0.4, 0.8, 5)),
    }
    with tempfile.TemporaryDirectory() as folder:
        for what, log in logs.items():
            log.to_csv(path := Path(folder, "log.csv"), index=False)
            game = fit(log.head(20_000), favour="cat", bias=0.3).game
            times = race([partial(decide, game, "best", path), partial(_read, path)], turns=2)
            yield Timing(f"decide a million labels of {what}, against reading them", *times)
