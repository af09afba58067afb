"""Kernels: plain functions that Numba compiles when they have run long enough to pay for it.

A kernel is serial, allocates nothing and checks no bounds. Its caller owns every array. Kernels
call one another directly, and Python calls one through `call` or `Bound`.
"""

import contextlib
import functools
import time
import weakref
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any, Self, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable

from .compiling import OPTIONS, compilation_of

F = TypeVar("F", bound=Callable[..., Any])

SMALL = 30_000  # entries in all arguments, up to which Python takes a fraction of a second
PATIENCE = {False: 1.5, True: 0.02}  # seconds in Python, by whether the cache has the kernel
_spent: defaultdict[Any, float] = defaultdict(float)
_eager: list[bool] = []
_compiling = [0.0]  # seconds


def kernel(function: F) -> F:
    """Let compiled code call a function. To Python it stays the function that it was."""
    return cast(F, register_jitable(forceinline=True, **OPTIONS)(function))


@contextlib.contextmanager
def eagerly(wanted: bool = True) -> Iterator[None]:
    """Compile every kernel at its first call, as before work that is long or timed."""
    _eager.append(wanted)
    try:
        yield
    finally:
        _eager.pop()


def warm_up_seconds() -> float:
    """Those that this process has spent compiling kernels, or running them as Python until then."""
    return 0.0 if numba.config.DISABLE_JIT else _compiling[0] + sum(_spent.values())


def _entries(value: Any) -> int:
    """How many an array has, or all those in nested tuples."""
    return sum(map(_entries, value)) if isinstance(value, tuple) else int(getattr(value, "size", 0))


def _compiled(function: Any, arguments: tuple[Any, ...]) -> Any:
    """A kernel's compiled form for these arguments, or None while Python is the better choice."""
    if numba.config.DISABLE_JIT:
        return None
    compilation = compilation_of(function, arguments)
    if compilation.entry is None:
        spent = _spent[function]
        patient = spent < PATIENCE[True] or spent < PATIENCE[compilation.was_cached]
        if patient and not any(_eager) and _entries(arguments) <= SMALL:
            return None
        started = time.perf_counter()
        compilation.load_or_compile(arguments)
        _compiling[0] += time.perf_counter() - started
    return compilation.entry


def call(function: Any, *arguments: Any) -> Any:
    """Run a kernel on arrays that it will not see again."""
    if entry := _compiled(function, arguments):
        return entry(*arguments)
    return _interpret(function, arguments)


def _interpret(function: Any, arguments: tuple[Any, ...]) -> Any:
    started = time.perf_counter()
    with np.errstate(all="ignore"):  # compiled integers wrap around in silence too
        result = function(*arguments)
    _spent[function] += time.perf_counter() - started
    return result


class Bound(functools.partial[Any]):
    """A kernel tied to its arguments, so that a call need not look at their types.

    The arrays must be writable, and are shared with the caller. A call may add numbers, each
    always of one type. It is never pickled: its owner saves plain state, and binds again.
    """

    def __new__(cls, function: Any, *arguments: Any) -> Self:
        def until_compiled(*everything: Any) -> Any:
            if (entry := _compiled(function, everything)) is None:
                return _interpret(function, everything)
            me().__setstate__((entry, arguments, None, None))  # type: ignore[union-attr]
            return entry(*everything)

        self = super().__new__(cls, until_compiled, *arguments)
        me = weakref.ref(self)  # no cycle, so its arrays are freed with their owner
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        raise TypeError("A bound kernel is not pickled. Save its arrays, and bind them again.")
