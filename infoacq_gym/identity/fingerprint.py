"""A hash of an object's data, and of the user's code that it can reach.

Installed libraries count by name, and so does whatever cannot be read.
"""

import contextlib
import dis
import enum
import functools
import hashlib
import inspect
import random
import sys
import types
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .modules import imported_by, is_users
from .source import instructions_of, nested_codes, source_of

_PLAIN = (type(None), bool, int, float, complex, str, bytes, range, type(...))


def _is_special(name: str) -> bool:
    return name.startswith("__") and name.endswith("__")


def _is_generated(name: str, member: Any) -> bool:
    """Whether Python put it into a namespace. Each of its versions puts in other things."""
    if name in ("_abc_impl", "_field_defaults", "_make", "_replace", "_asdict"):
        return True
    if not (_is_special(name) and isinstance(method := inspect.unwrap(member), types.FunctionType)):
        return _is_special(name)
    of_dataclass = method.__code__.co_qualname.startswith("__create_fn__")
    return of_dataclass or method.__code__.co_name != name or not is_users(method.__module__)


class _Reader:
    def __init__(self, own_package: str, skip: Iterable[Any], portable: bool) -> None:
        self._is_users = functools.partial(is_users, own_package=own_package)
        self._own_package, self._portable = own_package, portable
        # By id. Each object is kept, so that its id stays its own.
        self._known = {id(item): (item, "skipped") for item in skip}

    def digest(self, item: Any) -> str:
        if type(item) in _PLAIN:
            return ascii(item)
        if id(item) not in self._known:
            self._known[id(item)] = item, "cycle"
            try:
                text = repr([self.digest(part) for part in self._parts(item)])
            except (Exception, SystemExit):  # whatever pickling raises, or a nest that is too deep
                text = type(item).__name__
            self._known[id(item)] = item, hashlib.sha256(text.encode()).hexdigest()
        return self._known[id(item)][1]

    def _parts(self, item: Any) -> list[Any]:
        kind = type(item)
        if kind in (tuple, list):
            return [kind.__name__, *item]
        if kind in (dict, types.MappingProxyType):
            return ["dict", *item.items()]
        if kind in (set, frozenset):
            return ["set", *sorted(map(self.digest, item))]
        if isinstance(item, types.CodeType):
            return [(self._portable and source_of(item)) or instructions_of(item)]
        if isinstance(item, types.FunctionType):
            return self._function(item)
        if isinstance(item, enum.Enum | enum.EnumType):
            return [item.name, item.value] if isinstance(item, enum.Enum) else list(item)
        if isinstance(item, type | types.ModuleType):
            return self._namespace(item)
        if isinstance(item, types.MethodType):
            return [item.__func__, item.__self__]
        if isinstance(item, property):
            return [item.fget, item.fset]
        if isinstance(item, functools.cached_property):
            return [item.func]
        if isinstance(item, types.MemberDescriptorType | types.GetSetDescriptorType):
            return [item.__name__]
        return self._data(item)

    def _data(self, item: Any) -> list[Any]:
        if hasattr(type(item), "__fingerprint__"):
            return list(item.__fingerprint__())
        if hasattr(type(item), "__dlpack__"):  # an array of NumPy, PyTorch or JAX
            item = np.asarray(item.detach().cpu() if hasattr(item, "detach") else item)
        if isinstance(item, np.ndarray) and not item.dtype.hasobject:
            return [str(item.dtype), item.shape, hashlib.sha256(item.tobytes()).hexdigest()]
        if callable(item) and not self._is_users(type(item).__module__):
            with contextlib.suppress(AttributeError):  # a cached, jitted or static function
                return [item.__wrapped__]
        if isinstance(item, classmethod):
            return [item.__func__]
        reduced = item.__name__ if isinstance(item, np.ufunc) else item.__reduce_ex__(4)
        if isinstance(reduced, str):  # a global, such as a function written in C
            name = getattr(item, "__module__", None)
            return [reduced, sys.modules[name] if name and self._is_users(name) else None]
        return [list(part) if isinstance(part, Iterator) else part for part in reduced]

    def _function(self, function: Any) -> list[Any]:
        cells = []
        for cell in function.__closure__ or ():
            with contextlib.suppress(ValueError):  # not yet filled
                cells.append(cell.cell_contents)
        scope = function.__globals__
        if not self._is_users(scope.get("__name__"), scope.get("__file__")):
            # A library's decorator or factory may hold the user's function or data.
            return [function.__qualname__, *cells * ("<locals>" in function.__code__.co_qualname)]
        steps = (s for code in nested_codes(function.__code__) for s in dis.get_instructions(code))
        names = {step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
        return [
            *(function.__code__, function.__defaults__, function.__kwdefaults__, vars(function)),
            *(scope[name] for name in sorted(names & scope.keys()) if not _is_special(name)),
            *imported_by(function, self._own_package),
            *cells,
        ]

    def _namespace(self, item: Any) -> list[Any]:
        is_class = isinstance(item, type)
        if not self._is_users(item.__module__ if is_class else item.__name__):
            return [item.__name__]
        members = sorted(pair for pair in vars(item).items() if not _is_generated(*pair))
        if is_class:
            compiled = any(isinstance(v, types.MethodDescriptorType) for _, v in members)
            return [sys.modules[item.__module__]] if compiled else [item.__bases__, *members]
        path = getattr(item, "__file__", None) or ""
        return [Path(path).read_bytes()] if path.endswith((".so", ".pyd")) else list(members)


def fingerprint(
    item: Any, own_package: str = "", skip: Iterable[Any] = (), *, portable: bool = False
) -> str:
    """Equal for equal objects in any process.

    Args:
        own_package: It is the user's, even if it is installed.
        portable: Read code from its source where there is one, and not as this Python compiled it.
    """
    generators = vars(random)["_inst"], vars(np.random.mtrand)["_rand"]  # behind plain functions
    reader = _Reader(own_package, (*skip, *generators), portable)
    return hashlib.sha256(reader.digest(item).encode()).hexdigest()
