"""Copy the user's functions into a pickle, which would otherwise only name them."""

import contextlib
import copy
import dis
import itertools
import sys
from types import CellType, FunctionType, ModuleType
from typing import Any

from infoacq_gym.identity.modules import imported_by, is_users
from infoacq_gym.identity.source import nested_codes


class Copier:
    """Reductions for cloudpickle, after which training cannot change what a function reads.

    A class is never copied, since loading the copy would overwrite the original.

    Args:
        only: A function to copy alone, if the others hold something that cannot be pickled.

    Attributes:
        shared: The names of the user's classes, modules and functions that were not copied.
    """

    def __init__(self, only: Any = None) -> None:
        self.shared: set[str] = set()
        self._only = only
        self._twins: dict[FunctionType, FunctionType] = {}  # a twin is its own twin

    def reduce(self, item: Any) -> tuple[Any, ...] | None:
        """None leaves the item to cloudpickle."""
        is_function = isinstance(item, FunctionType) and is_users(item.__globals__.get("__name__"))
        if is_function and (self._only is None or item is self._only or item in self._twins):
            twin = self._twins.get(item) or self._twin_of(item)
            return None if twin is item else (copy.copy, (twin,))
        if isinstance(item, ModuleType) and _is_stored_by_name(item.__name__):
            self.shared.add(item.__name__)
        elif is_function or isinstance(item, type):
            module, name = item.__module__, item.__qualname__
            if _is_stored_by_name(module) and getattr(sys.modules[module], name, None) is item:
                self.shared.add(f"{module}:{name}")
        return None

    def _twin_of(self, function: FunctionType) -> FunctionType:
        """An equal function that no module holds, so cloudpickle stores it with its globals."""
        self.shared.update(module.__name__ for module in imported_by(function))
        scope, code = function.__globals__, function.__code__
        cells = dict(zip(code.co_freevars, function.__closure__ or (), strict=True))
        for name, members in _members_read(function).items() if self._only is None else ():
            if name in cells:
                with contextlib.suppress(ValueError):  # not yet filled
                    if part := _part_of(cells[name].cell_contents, members):
                        cells[name] = CellType(part)
            elif part := _part_of(scope.get(name), members):
                scope = scope | {name: part}
        twin = FunctionType(
            code, scope, function.__name__, function.__defaults__, (*cells.values(),)
        )
        twin.__kwdefaults__ = function.__kwdefaults__
        vars(twin).update(vars(function))
        self._twins[function] = self._twins[twin] = twin
        return twin


def _is_stored_by_name(module: str) -> bool:
    return module != "__main__" and module in sys.modules and is_users(module)


def _members_read(function: FunctionType) -> dict[str, set[str | None]]:
    """For each outer variable: the b of every `variable.b`, and None if it has another use."""
    members: dict[str, set[str | None]] = {}
    for code in nested_codes(function.__code__):
        for load, after in itertools.pairwise(dis.get_instructions(code)):
            if load.opname in ("LOAD_GLOBAL", "LOAD_DEREF"):
                is_member = after.opname in ("LOAD_ATTR", "LOAD_METHOD")
                members.setdefault(load.argval, set()).add(after.argval if is_member else None)
    return members


def _part_of(item: Any, members: set[Any]) -> ModuleType | None:
    """If it is a module of the user's that has these members: a new module with only those."""
    is_module = isinstance(item, ModuleType) and _is_stored_by_name(item.__name__)
    if not (is_module and members <= vars(item).keys()):
        return None
    part = ModuleType(f"part of {item.__name__}")
    vars(part).update({name: vars(item)[name] for name in members})
    return part
