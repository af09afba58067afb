"""How kernels are compiled, cached and called.

A kernel is serial, allocates nothing and checks no bounds. Its caller owns every array and
binds them once with `Bound`, so that a call costs well under a microsecond. On small arrays a
kernel first runs as plain Python, with the same results, until compiling it would pay.
"""

import contextlib
import functools
import time
import types
import weakref
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any, Self, TypeVar, cast

import numba
import numpy as np

from .compiling import OPTIONS, compiled, digest_of, is_cached, with_vectors

F = TypeVar("F", bound=Callable[..., Any])

SMALL = 30_000  # entries in all arguments, up to which Python takes a fraction of a second
PATIENCE = {False: 1.5, True: 0.02}  # seconds in Python, by whether the cache has the kernel
_spent: Counter[Any] = Counter()
_eager: list[bool] = []
INLINED = OPTIONS | {"forceinline": True, "no_cpython_wrapper": True}


def _inlined(function: F, vectorise: bool) -> F:
    return cast(F, with_vectors(numba.njit(**INLINED)(function), vectorise))


def helper(function: F) -> F:
    """Compile a function that only kernels call. It is inlined, and vectorised, with them."""
    return _inlined(function, vectorise=False)


def wide_helper(function: F) -> F:
    """A helper that is vectorised even in a `scalar_kernel`."""
    return _inlined(function, vectorise=True)


def outer_helper(function: F) -> F:
    """A helper that is pasted into its caller, so that all that it calls is not compiled anew."""
    return cast(F, numba.njit(inline="always", **INLINED)(function))


def kernel(function: F) -> F:
    """Compile a function when it is needed, and cache it on disk where that is possible."""
    # Numba names a cache file after the function and watches one source file. The digest
    # makes it follow helpers and constants in other files too, and keeps apart the caches of
    # a module that is imported under two names.
    function.__qualname__ += "_" + digest_of(function.__module__)
    try:
        return cast(F, numba.njit(cache=True, **OPTIONS)(function))
    except RuntimeError:  # no folder for the cache can be written
        return cast(F, numba.njit(**OPTIONS)(function))


def scalar_kernel(function: F) -> F:
    """A kernel whose loops are mostly too short for vector instructions, which would slow it."""
    return cast(F, with_vectors(kernel(function), False))


@contextlib.contextmanager
def eagerly() -> Iterator[None]:
    """Compile every kernel at its first call, as before work that is long or timed."""
    _eager.append(True)
    try:
        yield
    finally:
        _eager.pop()


@functools.cache
def _in_python(function: Any) -> Any:
    """A kernel or helper as a plain function, which calls the plain forms of its helpers."""
    source = function.py_func
    scope = dict(source.__globals__)
    for name in source.__code__.co_names:
        if hasattr(scope.get(name), "py_func"):
            scope[name] = _in_python(scope[name])
    return types.FunctionType(source.__code__, scope)


def entries(value: Any) -> int:
    """How many an array has, or all those in nested tuples."""
    return sum(map(entries, value)) if isinstance(value, tuple) else int(getattr(value, "size", 0))


def _needs_compiling(value: Any) -> bool:
    if isinstance(value, tuple):
        return any(map(_needs_compiling, value))
    return hasattr(value, "only_compiled")


def _waits(function: Any, arguments: tuple[Any, ...]) -> bool:
    """Whether a kernel had better stay in Python for this call."""
    if function.signatures or _eager or _needs_compiling(arguments):
        return False
    return _spent[function] < PATIENCE[is_cached(function)] and entries(arguments) <= SMALL


def call(function: Any, *arguments: Any) -> Any:
    """Run a kernel on arrays that it will not see again."""
    if numba.config.DISABLE_JIT:
        with np.errstate(all="ignore"):
            return function(*arguments)
    if not _waits(function, arguments):
        if not function.signatures:
            compiled(function, arguments)
        return function(*arguments)
    started = time.perf_counter()
    with np.errstate(all="ignore"):  # compiled integers wrap around in silence too
        result = _in_python(function)(*arguments)
    _spent[function] += time.perf_counter() - started  # type: ignore[assignment]
    return result


class Bound(functools.partial[Any]):
    """A kernel tied to its arguments, which skips Numba's dispatch on their types.

    The arrays must be writable, and are shared with the caller. A call may add numbers, each
    always of one type. It is never pickled: its owner saves plain state, and binds again.
    """

    def __new__(cls, function: Any, *arguments: Any) -> Self:
        def first(*everything: Any) -> Any:
            if numba.config.DISABLE_JIT or _waits(function, everything):
                return call(function, *everything)
            entry = compiled(function, everything)
            me().__setstate__((entry, arguments, None, None))  # type: ignore[union-attr]
            return entry(*everything)

        self = super().__new__(cls, first, *arguments)
        me = weakref.ref(self)  # no cycle, so its arrays are freed with their owner
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        raise TypeError("A bound kernel is not pickled. Save its arrays, and bind them again.")
