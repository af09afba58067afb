"""How kernels are compiled, cached and called.

A kernel is serial, allocates nothing and checks no bounds. Its caller owns every array and
binds them once with `Bound`, so that a call costs well under a microsecond.
"""

import contextlib
import functools
import hashlib
import inspect
import sys
from collections.abc import Callable
from types import ModuleType
from typing import Any, Self, TypeVar, cast

import numba
import numpy as np

from .fingerprint import is_installed

F = TypeVar("F", bound=Callable[..., Any])

# Without reference counts (_nrt), passing an array or a slice of one costs nothing.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def _constants(module: ModuleType) -> list[str]:
    """What Numba would compile into a kernel that names it."""
    return [
        f"{name}={value.tolist() if isinstance(value, np.ndarray) else value!r}"
        for name, value in vars(module).items()
        if isinstance(value, int | float | str | tuple | np.generic | np.ndarray)
        and name[:2] != "__"
    ]


@functools.cache
def _digest(module_name: str) -> str:
    """A hash of a module's name and source, and of the helpers and constants that it imports."""
    module = sys.modules[module_name]
    values = list(vars(module).values())
    helpers = (v.py_func for v in values if isinstance(v, numba.core.dispatcher.Dispatcher))
    imported = {function.__module__ for function in helpers}
    imported |= {v.__name__ for v in values if isinstance(v, ModuleType) and _is_own(v)}
    parts = [module_name, repr(_OPTIONS), *_constants(module)]
    parts += [_digest(name) for name in sorted(imported - {module_name})]
    with contextlib.suppress(OSError, TypeError):
        parts.append(inspect.getsource(module))
    return hashlib.sha256("\n".join(parts).encode()).hexdigest()[:12]


def _is_own(module: ModuleType) -> bool:
    """Whether it is a plain module of ours or of the user's, and not a library's."""
    path = getattr(module, "__file__", None)
    if path is None or hasattr(module, "__path__"):
        return False
    return module.__name__.startswith("infoacq_gym.") or not is_installed(path)


def helper(function: F) -> F:
    """Compile a function that only kernels call. It is inlined into them."""
    return cast(F, numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function))


def kernel(function: F) -> F:
    """Compile a function at its first use, and cache it on disk where that is possible."""
    # Numba names a cache file after the function and watches one source file. The digest
    # makes it follow helpers and constants in other files too, and keeps apart the caches of
    # a module that is imported under two names.
    function.__qualname__ += "_" + _digest(function.__module__)
    try:
        return cast(F, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # no folder for the cache can be written
        return cast(F, numba.njit(**_OPTIONS)(function))


def call(function: Any, *arguments: Any) -> Any:
    """Run a kernel on arrays that it will not see again."""
    try:
        return function(*arguments)
    except OSError:  # compiled, but the cache could not be saved
        return function(*arguments)


class Bound(functools.partial[Any]):
    """A kernel tied to its arguments, which skips Numba's dispatch on their types.

    The arrays must be writable, and are shared with the caller. It is never pickled: its owner
    saves plain state, and binds again. `later` has an example of each number that a call adds.
    """

    def __new__(cls, function: Any, *arguments: Any, later: tuple[Any, ...] = ()) -> Self:
        entry = function
        if not numba.config.DISABLE_JIT:
            signature = tuple(numba.typeof(argument) for argument in (*arguments, *later))
            try:
                entry = function.compile(signature)
            except OSError:  # compiled, but the cache could not be saved
                entry = function.compile(signature)
        return super().__new__(cls, entry, *arguments)

    def __reduce__(self) -> tuple[Any, ...]:
        raise TypeError("A bound kernel is not pickled. Save its arrays, and bind them again.")
