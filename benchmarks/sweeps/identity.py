"""What makes a user's agent the same agent, and what keeps its seeds apart."""

import contextlib
import copy
import functools
import hashlib
import os
import sys
import types
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from infoacq_gym._support.fingerprint import fingerprint, is_installed

# A play may change an agent's own caches or counters. That does not make it another agent.
_BEFORE_PLAY: dict[str, str] = {}
_READERS: list[dict[str, bool]] = []  # for each job being played: whether a path was only read
_NO_DATA = (".py", ".pyc", ".nbi", ".nbc", ".so")
_SYSTEM = ("/proc/", "/sys/", "/dev/", "/etc/", "/usr/")


class Identity(NamedTuple):
    digest: str
    current: str  # of the state that earlier plays in this process have left
    gap: str | None  # what could not be read, unless the factory has a `version` to vouch for it


def identify(factories: list[Any]) -> Identity:
    """Of a factory, given with whatever it is a partial of."""
    package = str(getattr(factories[-1], "__module__", "")).partition(".")[0]
    current, gap = fingerprint(factories[0], "" if package == "infoacq_gym" else package)
    vouched = any(getattr(factory, "version", None) is not None for factory in factories)
    return Identity(_BEFORE_PLAY.get(current, current), current, None if vouched else gap)


def changed_by_play(before: Identity, after: Identity) -> bool:
    """Whether a play left something outside the agent, where the next seed will find it."""
    if after.current != before.current:
        _BEFORE_PLAY[after.current] = before.digest
    return after.current != before.current


def isolated(item: Any) -> Any:
    """A factory or option whose arguments, defaults and enclosed arrays are its own."""
    if isinstance(item, functools.partial):
        keywords = {key: isolated(value) for key, value in item.keywords.items()}
        return functools.partial(isolated(item.func), *map(isolated, item.args), **keywords)
    if isinstance(item, types.FunctionType):
        defaults = tuple(map(isolated, item.__defaults__ or ()))
        cells = tuple(map(_isolated_cell, item.__closure__ or ()))
        twin = types.FunctionType(item.__code__, item.__globals__, item.__name__, defaults, cells)
        twin.__kwdefaults__ = {k: isolated(v) for k, v in (item.__kwdefaults__ or {}).items()}
        vars(twin).update(vars(item))
        return twin
    try:
        return copy.deepcopy(item)
    except Exception:  # such as a lock; `changed_by_play` still watches what it holds
        return item


def _isolated_cell(cell: types.CellType) -> types.CellType:
    with contextlib.suppress(ValueError):  # not yet filled
        if hasattr(type(cell.cell_contents), "__array__"):
            return types.CellType(isolated(cell.cell_contents))
    return cell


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
