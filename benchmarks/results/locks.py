"""Who may write to a folder. The system frees a lock when its process ends."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

import filelock

from infoacq_gym._support.checks import InputError
from infoacq_gym._support.files import check_locks, remove_drafts

_SUBFOLDERS = "runs", "figures", "unfinished", "replaced"


def _refuse_link(path: Path) -> None:
    """A folder may come from someone else, so nothing is written through a link out of it."""
    if not Path(os.path.realpath(path)).is_relative_to(path.parent.resolve()):
        raise InputError(
            f"{path} is a link that leads out of its folder, so nothing is written there. Remove "
            "the link, or put a copy of its target in its place."
        )


def _acquire(path: Path, seconds: float) -> filelock.BaseFileLock:
    if path.parent.is_file():
        raise InputError(f"{path.parent} is a file, and results need a folder. Give another --out.")
    path.parent.mkdir(parents=True, exist_ok=True)
    _refuse_link(path)
    check_locks(path.parent)
    lock = filelock.FileLock(path, timeout=seconds, thread_local=False)
    lock.acquire()
    return lock


@contextlib.contextmanager
def briefly(folder: Path) -> Iterator[None]:
    """Wait for a turn to change what sweeps and recorders share: the manifest and results.csv."""
    for name in _SUBFOLDERS:
        _refuse_link(folder / name)
    lock = _acquire(folder / ".turn", -1)
    try:
        yield
    finally:
        lock.release()


def claim(path: Path, refusal: str) -> filelock.BaseFileLock:
    """A lock that is now held, unless another process has it."""
    try:
        return _acquire(path, 0)
    except filelock.Timeout:
        raise InputError(refusal) from None


def is_held(path: Path) -> bool:
    """Whether a lock has an owner."""
    with contextlib.suppress(filelock.Timeout):
        _acquire(path, 0).release()
        return False
    return True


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
