"""Who may write to a folder. The system frees a lock when its process ends."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

import filelock

from infoacq_gym._support.checks import InputError
from infoacq_gym._support.files import remove_drafts


@contextlib.contextmanager
def briefly(folder: Path) -> Iterator[None]:
    """Wait for a turn to change what sweeps and recorders share: the manifest and results.csv."""
    folder.mkdir(parents=True, exist_ok=True)
    with filelock.FileLock(folder / ".turn"):
        yield


def claim(path: Path, refusal: str) -> filelock.BaseFileLock:
    """A lock that is now held, unless another process has it."""
    path.parent.mkdir(parents=True, exist_ok=True)
    lock = filelock.FileLock(path, timeout=0, thread_local=False)
    try:
        lock.acquire()
    except filelock.Timeout:
        raise InputError(refusal) from None
    return lock


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold a folder as its only sweep or report. Recorders go on beside it."""
    refusal = f"Another process is writing to {folder}. Wait for it, or give another --out."
    lock = claim(folder / ".lock", refusal)
    try:
        with briefly(folder):
            for place in (folder, folder / "runs", folder / "figures"):
                remove_drafts(place)
        yield
    finally:
        lock.release()
