"""Numba's cache: what names an entry, who may write it, and what the user is told meanwhile."""

import contextlib
import functools
import hashlib
import inspect
import sys
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

import numba
import numpy as np

from infoacq_gym.identity.fingerprint import is_installed

# Without reference counts (_nrt), passing an array or a slice of one costs nothing.
OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_silence = [2.0]  # the seconds of compiling that are left before it is mentioned


def _constants(module: ModuleType) -> list[str]:
    """What Numba would compile into a kernel that names it."""
    plain = int, float, str, tuple, np.generic, np.ndarray
    return [
        f"{name}={value.tolist() if isinstance(value, np.ndarray) else value!r}"
        for name, value in vars(module).items()
        if isinstance(value, plain) and name[:2] != "__"
    ]


def _is_own(module: ModuleType) -> bool:
    """Whether it is a plain module of ours or of the user's, and not a library's."""
    path = getattr(module, "__file__", None)
    if path is None or hasattr(module, "__path__"):
        return False
    return module.__name__.startswith("infoacq_gym.") or not is_installed(path)


@functools.cache
def digest_of(module_name: str) -> str:
    """A hash of a module's name and source, and of the helpers and constants that it imports."""
    module = sys.modules[module_name]
    values = list(vars(module).values())
    helpers = numba.core.dispatcher.Dispatcher, numba.core.extending._Intrinsic
    imported = {value.__module__ for value in values if isinstance(value, helpers)}
    imported |= {v.__module__ for v in values if inspect.isfunction(v) and hasattr(v, "py_func")}
    imported |= {v.__name__ for v in values if isinstance(v, ModuleType) and _is_own(v)}
    parts = [module_name, repr(OPTIONS), *_constants(module)]
    parts += [digest_of(name) for name in sorted(imported - {module_name})]
    with contextlib.suppress(OSError, TypeError):
        parts.append(inspect.getsource(module))
    return hashlib.sha256("\n".join(parts).encode()).hexdigest()[:12]


@functools.cache
def is_cached(function: Any) -> bool:
    """Whether the disk had this kernel when it was first asked for."""
    folder = function.stats.cache_path
    return bool(folder and any(Path(folder).glob(f"*{function.__qualname__}-*.nbi")))


def with_vectors(function: Any, wanted: bool) -> Any:
    """Say whether a Numba function's loops are vectorised, for which it has no option."""
    if hasattr(function, "compile"):
        plain = function.compile

        def compile_as_wanted(signature: Any) -> Any:
            usual, numba.config.LOOP_VECTORIZE = numba.config.LOOP_VECTORIZE, wanted
            try:
                return plain(signature)
            finally:
                numba.config.LOOP_VECTORIZE = usual

        function.compile = compile_as_wanted
    return function


def _mention() -> None:
    _silence[0] = float("inf")
    print(
        "infoacq-gym is compiling, which can take a minute. Later runs reuse the result.",
        file=sys.stderr,
        flush=True,
    )


@contextlib.contextmanager
def _alone_and_announced(function: Any) -> Iterator[None]:
    """Other processes wait for this one's result, instead of compiling the same."""
    import filelock

    timer, started = threading.Timer(min(_silence[0], 1e6), _mention), time.perf_counter()
    timer.start()
    try:
        with contextlib.ExitStack() as stack:
            if folder := function.stats.cache_path:
                with contextlib.suppress(OSError, NotImplementedError):  # a timeout too
                    lock = filelock.FileLock(Path(folder, f"{function.__name__}.lock"), timeout=120)
                    stack.enter_context(lock)
            yield
    finally:
        timer.cancel()
        timer.join()
        _silence[0] -= time.perf_counter() - started


def compiled(function: Any, arguments: tuple[Any, ...]) -> Any:
    """A kernel's entry point for arguments of these types."""
    signature = tuple(map(numba.typeof, arguments))
    ready = signature in function.signatures or is_cached(function)
    with contextlib.nullcontext() if ready else _alone_and_announced(function):
        try:
            return function.compile(signature)
        except OSError:  # compiled, but the cache could not be saved
            return function.compile(signature)
