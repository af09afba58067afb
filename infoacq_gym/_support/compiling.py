"""Compiling a kernel, through a cache on disk that is never trusted blindly.

Numba names a cache file after the function, watches one source file, and loads whatever it finds.
Here the name also has a hash of all that the machine code depends on, and a checksum of the
files says whether they are still as they were written.
"""

import contextlib
import functools
import hashlib
import os
import sys
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np

from .files import check_locks

# `_nrt=False` is how the docstring of `register_jitable` turns allocation off. Numba then keeps
# no count of references to arrays, which would take most of a round's time.
OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy"}
_SETTINGS = "NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES", "NUMBA_BOUNDSCHECK"
_silence = [2.0]  # the seconds of compiling that are left before it is mentioned
_known: dict[Any, "Compilation"] = {}


def _layout(value: Any) -> Any:
    """The types of an argument, with the names and the order of its fields."""
    if isinstance(value, np.ndarray):
        flags = value.flags
        return value.dtype, value.ndim, flags.c_contiguous, flags.fnc, flags.writeable
    if isinstance(value, tuple):
        return type(value), getattr(value, "_fields", None), *map(_layout, value)
    return type(value)


def _values_in(code: CodeType, scope: dict[str, Any]) -> Iterator[Any]:
    """The code itself, and every global or module attribute that it may name."""
    yield code.co_code, code.co_names
    for constant in code.co_consts:
        yield from _values_in(constant, scope) if isinstance(constant, CodeType) else [constant]
    modules = [scope[name] for name in code.co_names if isinstance(scope.get(name), ModuleType)]
    for space in (scope, *map(vars, modules)):
        yield from (space[name] for name in code.co_names if name in space)


@functools.cache
def _describe_function(kernel: FunctionType) -> str:
    """A hash of what Numba would compile: the kernel, those that it calls, and their constants."""
    functions, parts = [kernel], list[Any]()
    for function in functions:  # a list that grows
        parts += function.__module__, function.__defaults__
        cells = (cell.cell_contents for cell in function.__closure__ or ())
        for named in (*cells, *_values_in(function.__code__, function.__globals__)):
            value = getattr(named, "py_func", named)  # of a function under Numba's own decorators
            if isinstance(value, FunctionType) and not value.__module__.startswith("numpy"):
                if value not in functions:
                    functions.append(value)
                parts.append(functions.index(value))
            elif isinstance(value, int | float | str | tuple | np.generic | np.ndarray):
                parts.append(value.tolist() if isinstance(value, np.ndarray) else value)
            else:
                parts.append(getattr(value, "_fields", None))
    return _hash(parts)


@functools.cache
def _describe_machine() -> str:
    instructions = np.show_config(mode="dicts").get("SIMD Extensions")
    settings = list(map(os.environ.get, _SETTINGS))
    return _hash(sys.version, numba.__version__, np.__version__, instructions, settings, OPTIONS)


def _hash(*parts: Any) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


class Compilation:
    """One kernel for arguments of one layout. `entry` is its compiled form, once it has one."""

    def __init__(self, function: Any, layout: Any) -> None:
        self._function, self._layout = function, layout
        self.entry: Any = None

    @functools.cached_property
    def was_cached(self) -> bool:
        """Whether the disk had it when that was first asked."""
        return self._is_intact()

    def load_or_compile(self, arguments: tuple[Any, ...]) -> None:
        signature = tuple(map(numba.typeof, arguments))
        with contextlib.nullcontext() if self._is_intact() else _announced(), self._alone():
            dispatcher = self._dispatcher
            try:
                if not self._is_intact():
                    for path in self._files():
                        path.unlink()
            except OSError:  # damaged files that cannot be removed
                dispatcher = self._dispatcher = numba.njit(**OPTIONS)(self._function)
            try:
                self.entry = dispatcher.compile(signature)
            except OSError:  # compiled, but the cache could not be saved
                self.entry = dispatcher.compile(signature)
                return
            if dispatcher.stats.cache_misses and self._checksum_file:
                with contextlib.suppress(OSError):
                    self._checksum_file.write_text(self._checksum())

    @functools.cached_property
    def _name(self) -> str:
        parts = _describe_function(self._function), self._layout, _describe_machine()
        return f"{self._function.__name__}_{_hash(*parts)}"

    @functools.cached_property
    def _dispatcher(self) -> Any:
        source = self._function
        renamed = FunctionType(source.__code__, source.__globals__, None, None, source.__closure__)
        renamed.__qualname__ = self._name
        try:
            return numba.njit(cache=True, **OPTIONS)(renamed)
        except RuntimeError:  # no folder for the cache can be written
            return numba.njit(**OPTIONS)(renamed)

    @property
    def _checksum_file(self) -> Path | None:
        folder = self._dispatcher.stats.cache_path
        return Path(folder, f"{self._name}.nbsum") if folder else None

    def _files(self) -> list[Path]:
        folder = self._dispatcher.stats.cache_path
        return sorted(Path(folder).glob(f"*{self._name}-*.nb[ic]")) if folder else []

    def _checksum(self) -> str:
        contents = [hashlib.sha256(path.read_bytes()).hexdigest() for path in self._files()]
        return _hash(self._name, contents)

    def _is_intact(self) -> bool:
        try:
            stored = self._checksum_file and self._checksum_file.read_bytes()
            return stored == self._checksum().encode()
        except OSError:
            return False

    @contextlib.contextmanager
    def _alone(self) -> Iterator[None]:
        """Other processes wait for this one's result, instead of compiling the same."""
        import filelock

        with contextlib.ExitStack() as stack:
            if self._checksum_file:
                with contextlib.suppress(OSError, NotImplementedError):  # a timeout too
                    path = self._checksum_file.with_suffix(".lock")
                    check_locks(path.parent)
                    stack.enter_context(filelock.FileLock(path, timeout=120))
            yield


def compilation_of(function: Any, arguments: tuple[Any, ...]) -> Compilation:
    key = function, _layout(arguments)
    return _known.get(key) or _known.setdefault(key, Compilation(*key))


def _mention() -> None:
    _silence[0] = float("inf")
    print(
        "infoacq-gym is compiling, which can take half a minute. Later runs reuse the result.",
        file=sys.stderr,
        flush=True,
    )


@contextlib.contextmanager
def _announced() -> Iterator[None]:
    timer, started = threading.Timer(min(_silence[0], 1e6), _mention), time.perf_counter()
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
        timer.join()
        _silence[0] -= time.perf_counter() - started
