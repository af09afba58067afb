"""Where jobs run: in this process, in local workers, or on a Dask cluster."""

import contextlib
import pickle
import sys
import warnings
from collections.abc import Generator, Iterator
from concurrent.futures import BrokenExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any

import cloudpickle
import joblib

from infoacq_gym._support.checks import InputError, optional_module
from infoacq_gym.benchmarks.results.runs import Run

from .play import Job, Tick, play

Outcomes = Generator[list[Run], None, None]


def run_locally(jobs: list[Job], workers: int, tick: Tick) -> Outcomes:
    """The runs of each job, as it ends."""
    if min(workers, len(jobs)) <= 1:
        yield from (play(job, tick) for job in jobs)
        return
    parallel = joblib.Parallel(
        min(workers, len(jobs)), return_as="generator_unordered", batch_size=1
    )
    outcomes = parallel(joblib.delayed(play)(job) for job in jobs)
    try:
        for runs in outcomes:  # noqa: UP028 - `yield from` would close them, with a warning
            yield runs
    except BrokenExecutor:
        raise ChildProcessError(
            "A worker died, from a crash in an agent or for lack of memory. Try --workers 1."
        ) from None
    finally:
        with warnings.catch_warnings(action="ignore"):  # joblib warns of the jobs that it cancels
            outcomes.close()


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


def run_on_cluster(jobs: list[Job], client: Any) -> Outcomes:
    """The runs of each job, as it ends. The scheduler gives a lost worker's jobs to others."""
    distributed = optional_module("distributed", "dask")
    futures = client.map(_play_packed, [_pack(job) for job in jobs], pure=False)
    job_of = {future.key: job for future, job in zip(futures, jobs, strict=True)}
    for future in distributed.as_completed(futures, loop=client.loop):
        try:
            runs = future.result()
        except Exception as error:  # such as a job that killed several workers
            runs = job_of[future.key].failed(error)
        future.release()
        yield runs


def _pack(job: Job) -> bytes:
    """A job with the code of the user's modules in it, since workers share no disk."""
    if job.entrant.built_in:
        return pickle.dumps(job)
    job = replace(job, entrant=replace(job.entrant, factory=job.entrant.load()))
    folder = Path(job.entrant.folder)
    stems = {path.stem for path in folder.iterdir()}
    skipped = {"infoacq_gym", "__main__", *cloudpickle.list_registry_pickle_by_value()}
    own = [
        module
        for name, module in list(sys.modules.items())
        if name in stems and name not in skipped and _is_in(module, folder)
    ]
    for module in own:
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(job))
    except (TypeError, pickle.PicklingError) as error:
        raise InputError(
            f"The agent {job.key.agent} cannot be sent to the cluster: {error}. Create that "
            "object inside the factory, or install the module on the workers."
        ) from None
    finally:
        for module in own:
            cloudpickle.unregister_pickle_by_value(module)


def _is_in(module: Any, folder: Path) -> bool:
    places = getattr(module, "__path__", None) or [getattr(module, "__file__", None) or ""]
    return any(Path(place).parent == folder for place in places)


def _play_packed(packed: bytes) -> list[Run]:
    return play(pickle.loads(packed))
