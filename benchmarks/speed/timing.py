"""Clocks for the speed benchmark."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from infoacq_gym.benchmarks.results.store import Store


class Timing(NamedTuple):
    """Seconds for the same work, ours and the peer's."""

    what: str
    ours: float
    peer: float
    note: str = ""


def seconds_of(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def race(works: Sequence[Callable[[], object]], per: int = 1, turns: int = 7) -> Any:
    """The median times of ours and the peer over alternating turns, divided by `per`."""
    return np.median([list(map(seconds_of, works)) for _ in range(turns)], axis=0) / per


def run_python(*arguments: str, **environment: str) -> None:
    subprocess.run(
        [sys.executable, *arguments], env=os.environ | environment, check=True, capture_output=True
    )


def bench_time(*arguments: str) -> tuple[float, Store]:
    """The wall time of a whole `infoacq bench`, with its start-up and its report."""
    with tempfile.TemporaryDirectory() as folder:
        command = ("-m", "infoacq_gym.cli", "bench", "--out", folder, *arguments)
        return seconds_of(partial(run_python, *command)), Store(folder)
