"""Jobs on a Dask cluster."""

import contextlib
import sys
from collections.abc import Generator, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import cloudpickle

from infoacq_gym._support.checks import InputError, optional_module

from .play import Job
from .workers import Outcome, pack, play_in_worker, play_packed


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
    packs = [_pack_with_modules(job) for job in jobs]
    seconds = [time_limit and time_limit * len(job.seeds) for job in jobs]
    futures = client.map(_play_remotely, packs, seconds, pure=False)
    job_of = {future.key: job for future, job in zip(futures, jobs, strict=True)}
    for future in distributed.as_completed(futures, loop=client.loop):
        job = job_of[future.key]
        try:
            runs = future.result()
        except Exception as error:  # such as a job that killed several workers
            runs = job.failed(error.with_traceback(None))
        future.release()
        yield job, runs


def _play_remotely(packed: bytes, seconds: float | None) -> Any:
    return play_packed(packed) if seconds is None else play_in_worker(packed, seconds)


def _pack_with_modules(job: Job) -> bytes:
    """A job with the code of the user's modules in it, since workers share no disk."""
    if job.entrant.built_in:
        return pack(job)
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
        return pack(job)
    finally:
        for module in own:
            cloudpickle.unregister_pickle_by_value(module)


def _is_in(module: Any, folder: Path) -> bool:
    places = getattr(module, "__path__", None) or [getattr(module, "__file__", None) or ""]
    return any(Path(place).parent == folder for place in places)
