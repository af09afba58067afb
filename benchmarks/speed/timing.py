"""Clocks for the speed benchmark."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from infoacq_gym._support.jit import eagerly
from infoacq_gym.benchmarks.results.store import Store
from infoacq_gym.benchmarks.sweeps.schedule import bench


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


@cache
def _warm_up(*agents: str) -> None:
    with eagerly():
        bench("jury-5", agents, horizon=10_000, seeds=2, workers=1)


def bench_time(*arguments: str) -> tuple[float, Store]:
    """The wall time of `infoacq bench --no-report` with its start-up, and a warm cache."""
    with tempfile.TemporaryDirectory() as folder:
        command = ("-m", "infoacq_gym.cli", "bench", "--no-report", "--out", folder, *arguments)
        _warm_up(*(text.partition("=")[2] for text in arguments if text.startswith("--agent=")))
        return seconds_of(partial(run_python, *command)), Store(folder)
