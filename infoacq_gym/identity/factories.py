"""What makes a user's agent the same agent, and what keeps its seeds apart."""

import contextlib
import copy
import functools
import types
from typing import Any, NamedTuple

from .fingerprint import fingerprint


class Identity(NamedTuple):
    source: str  # what a result folder keeps
    loaded: str  # of the code as this process compiled it, which a worker's must equal
    current: str  # the same, with the state that earlier plays in this process have left


# A play may change an agent's own caches or counters. That does not make it another agent.
_BEFORE_PLAY: dict[str, Identity] = {}


def _digest(factories: list[Any], portable: bool = False) -> str:
    package = str(getattr(factories[-1], "__module__", "")).partition(".")[0]
    own_package = "" if package == "infoacq_gym" else package
    return fingerprint(factories[0], own_package, portable=portable)


def identify(factories: list[Any]) -> Identity:
    """Of a factory, given with whatever it is a partial of."""
    current = _digest(factories)
    if current in _BEFORE_PLAY:
        return _BEFORE_PLAY[current]._replace(current=current)
    return Identity(_digest(factories, portable=True), current, current)


def changed_by_play(before: Identity, factories: list[Any]) -> bool:
    """Whether a play left something outside the agent, where the next seed will find it."""
    current = _digest(factories)
    if current != before.current:
        _BEFORE_PLAY[current] = before
    return current != before.current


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
