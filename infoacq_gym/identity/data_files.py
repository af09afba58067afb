"""The data files that an agent reads while it plays."""

import contextlib
import functools
import hashlib
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .modules import is_installed

_READERS: list[dict[str, bool]] = []  # for each job being played: whether a path was only read
_NO_DATA = (".py", ".pyc", ".nbi", ".nbc", ".nbsum", ".so")
_SYSTEM = ("/proc/", "/sys/", "/dev/", "/etc/", "/usr/")


def _on_event(event: str, arguments: tuple[Any, ...]) -> None:
    if _READERS and event == "open" and not isinstance(arguments[0], int):
        path, only_read = os.fsdecode(arguments[0]), not arguments[2] & (os.O_WRONLY | os.O_RDWR)
        for opened in _READERS:
            opened[os.path.abspath(path)] = opened.get(os.path.abspath(path), True) and only_read


@functools.cache
def _listen() -> None:
    sys.addaudithook(_on_event)


@contextlib.contextmanager
def files_read(folder: str) -> Iterator[dict[str, str | None]]:
    """Afterwards: the hash of each data file that was read and not written, by its path."""
    _listen()
    opened: dict[str, bool] = {}
    digests: dict[str, str | None] = {}
    _READERS.append(opened)
    try:
        yield digests
    finally:
        _READERS[:] = [other for other in _READERS if other is not opened]
    for path in sorted(path for path in opened if opened[path] and os.path.isfile(path)):
        inside = Path(path).is_relative_to(folder)
        name = Path(path).relative_to(folder).as_posix() if inside else path
        foreign = not inside and (path.startswith(_SYSTEM) or "/." in path)
        if not (foreign or path.endswith(_NO_DATA) or is_installed(path)):
            digests[name] = file_digest(Path(path))


def file_digest(path: Path) -> str | None:
    """None if it cannot be read."""
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()[:16]
    except OSError:
        return None
