"""Jobs on a Dask cluster."""

import contextlib
import multiprocessing
import pickle
from collections.abc import Generator, Iterator
from typing import Any

from infoacq_gym._support.checks import InputError, optional_module
from infoacq_gym.benchmarks.results.runs import Run

from .play import Job, play
from .workers import Outcome, pack, run_in_workers


@contextlib.contextmanager
def connect(address: str) -> Iterator[Any]:
    """A client of the Dask scheduler at `address`."""
    distributed = optional_module("distributed", "dask")
    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address}: {error}. Give the address that "
            "`dask scheduler` printed, such as tcp://HOST:8786."
        ) from None
    with client:
        yield client


def run_on_cluster(
    jobs: list[Job], client: Any, time_limit: float | None
) -> Generator[Outcome, None, None]:
    """Each job as it ends. The scheduler gives a lost worker's jobs to others."""
    distributed = optional_module("distributed", "dask")
    futures = client.map(_play_remotely, list(map(pack, jobs)), time_limit=time_limit, pure=False)
    job_of = {future.key: job for future, job in zip(futures, jobs, strict=True)}
    for future in distributed.as_completed(futures, loop=client.loop):
        job = job_of[future.key]
        try:
            runs = future.result()
        except Exception as error:  # such as a job that killed several workers
            runs = job.failed(error.with_traceback(None))
        future.release()
        yield job, runs


def _play_remotely(packed: bytes, time_limit: float | None) -> list[Run]:
    job = pickle.loads(packed)
    if time_limit is None:
        return play(job)
    multiprocessing.current_process().daemon = False  # or Dask's worker could start no process
    ((_, runs),) = run_in_workers([job], 1, time_limit, lambda rounds: None)
    return runs
