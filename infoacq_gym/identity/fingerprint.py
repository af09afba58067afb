"""A hash of what an object is and does: its data, and the user's code that it can reach.

It reads the code objects that are loaded, not their files. Installed libraries count by name.
"""

import contextlib
import dis
import functools
import hashlib
import importlib
import importlib.util
import os
import random
import site
import sys
import sysconfig
import types
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

_PLAIN = (type(None), bool, int, float, complex, str, bytes, range, type(...))
_DYNAMIC = {"__import__", "eval", "exec", "globals", "import_module"}
# What Python and its libraries note in a namespace, about its place or for their own speed.
_INCIDENTAL = {
    *("__builtins__", "__cached__", "__dict__", "__doc__", "__file__", "__firstlineno__"),
    *("__loader__", "__module__", "__path__", "__slotnames__", "__spec__", "__warningregistry__"),
    *("__weakref__", "__annotations__", "__dataclass_fields__", "_abc_impl", "__orig_bases__"),
    *("__parameters__", "__dataclass_params__", "__abstractmethods__"),
}


class Fingerprint(NamedTuple):
    digest: str
    gap: str | None  # the first part that could not be read, if there was one


@functools.cache
def _library_folders() -> tuple[str, ...]:
    paths = sysconfig.get_paths()
    folders = [paths[name] for name in ("stdlib", "platstdlib", "purelib", "platlib")]
    folders += [*site.getsitepackages(), site.getusersitepackages()]
    folders += [entry for entry in sys.path if entry.endswith(("site-packages", "dist-packages"))]
    return tuple(os.path.realpath(folder) + os.sep for folder in folders)


def is_installed(path: str) -> bool:
    """Whether a file belongs to Python or to an installed library."""
    return os.path.realpath(path).startswith(_library_folders())


@functools.cache
def _is_library(name: str, path: str | None) -> bool:
    top = name.partition(".")[0]
    return top == "infoacq_gym" or (is_installed(path) if path else top in sys.stdlib_module_names)


def _codes(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _codes(constant)


class _Reader:
    def __init__(self, own_package: str, skip: Iterable[Any]) -> None:
        self.gap: str | None = None
        self._own_package = own_package
        # By id. Each object is kept, so that its id stays its own.
        self._known = {id(item): (item, "skipped") for item in skip}

    def digest(self, item: Any) -> str:
        if type(item) in _PLAIN:
            return repr(item)
        if id(item) not in self._known:
            self._known[id(item)] = item, "cycle"
            try:
                text = repr([self.digest(part) for part in self._parts(item)])
            except (Exception, SystemExit):  # whatever pickling raises, or a nest that is too deep
                text = type(item).__name__
                self.gap = self.gap or f"an object of type {text}"
            self._known[id(item)] = item, hashlib.sha256(text.encode()).hexdigest()
        return self._known[id(item)][1]

    def _is_users(self, name: Any, path: str | None = None) -> bool:
        name = str(name)
        module = sys.modules.get(name)
        path = path or getattr(module, "__file__", None)
        path = path or next(iter(getattr(module, "__path__", ())), None)
        return name.partition(".")[0] == self._own_package or not _is_library(name, path)

    def _parts(self, item: Any) -> list[Any]:
        kind = type(item)
        if kind in (tuple, list):
            return [kind.__name__, *item]
        if kind in (dict, types.MappingProxyType):
            return ["dict", *item.items()]
        if kind in (set, frozenset):
            return ["set", *sorted(map(self.digest, item))]
        if isinstance(item, types.CodeType):
            names = item.co_names, item.co_varnames, item.co_freevars, item.co_argcount
            return [item.co_code, item.co_consts, item.co_exceptiontable, *names]
        if isinstance(item, types.FunctionType):
            return self._function(item)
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
        if any(
            base.__module__ == "torch" and base.__name__ == "Tensor" for base in type(item).__mro__
        ):
            item = item.detach().cpu().numpy()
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
        parts = [function.__code__, function.__defaults__, function.__kwdefaults__, vars(function)]
        for code in _codes(function.__code__):
            steps = list(dis.get_instructions(code))
            for index, step in enumerate(steps):
                name, is_global = step.argval, step.opname in ("LOAD_GLOBAL", "LOAD_NAME")
                if is_global and name in scope and name not in _INCIDENTAL:
                    parts.append(scope[name])
                elif step.opname == "IMPORT_NAME":
                    level, names = (before.argval for before in steps[index - 2 : index])
                    parts += self._imports("." * level + name, names, scope.get("__package__"))
                if (is_global and name in _DYNAMIC) or name == "import_module":
                    self.gap = self.gap or f"a call of {name}() in {function.__qualname__}"
        return parts + cells

    def _imports(self, name: str, names: Any, package: str | None) -> list[Any]:
        """The user's modules that an import statement inside a function would load."""
        name = importlib.util.resolve_name(name, package)
        top = name.partition(".")[0]
        if top not in sys.modules:
            spec = importlib.util.find_spec(top)
            if spec is None or not self._is_users(top, spec.origin):
                return []
        elif not self._is_users(top):
            return []
        __import__(name, fromlist=names)
        return [sys.modules[name]]

    def _namespace(self, item: Any) -> list[Any]:
        is_class = isinstance(item, type)
        if not self._is_users(item.__module__ if is_class else item.__name__):
            return [item.__name__]
        members = sorted((k, v) for k, v in vars(item).items() if k not in _INCIDENTAL)
        if is_class:
            compiled = any(isinstance(v, types.MethodDescriptorType) for _, v in members)
            return [sys.modules[item.__module__]] if compiled else [item.__bases__, *members]
        path = getattr(item, "__file__", None) or ""
        return [Path(path).read_bytes()] if path.endswith((".so", ".pyd")) else list(members)


def fingerprint(item: Any, own_package: str = "", skip: Iterable[Any] = ()) -> Fingerprint:
    """Equal for equal objects in any process. `own_package` is the user's, even if installed."""
    generators = vars(random)["_inst"], vars(np.random.mtrand)["_rand"]  # behind plain functions
    reader = _Reader(own_package, (*skip, *generators))
    digest = hashlib.sha256(reader.digest(item).encode()).hexdigest()
    return Fingerprint(digest, reader.gap)
