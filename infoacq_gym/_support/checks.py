"""The error that bad input raises, checks of single arguments, and words for messages."""

import difflib
import importlib
import itertools
import math
from collections.abc import Iterable, Sequence
from numbers import Integral, Real
from types import ModuleType
from typing import cast

import numpy as np

from .types import Array


class InputError(ValueError):
    """A `ValueError` for wrong input. The message names the cause and the fix.

    Example:
        >>> from infoacq_gym import solve
        >>> try:
        ...     solve("jury-3", epsilon=-1)
        ... except InputError as error:
        ...     print(error)
        epsilon must be a finite number of at least 0, not -1.
    """


def listed(names: Sequence[str], width: int) -> str:
    """As many whole names as fit into about this many characters, and how many more there are."""
    ends = itertools.accumulate(len(name) + 2 for name in names)
    fitting = max(sum(end <= width for end in ends), 1)
    shown = ", ".join(names[:fitting])
    return f"{shown} and {len(names) - fitting:,} more" if len(names) > fitting else shown


def counted(count: int, words: str) -> str:
    """Such as "1 row" or "1,200 rows", from the words "row(s)"."""
    return f"{count:,} {words.replace('(s)', '' if count == 1 else 's')}"


def unknown(kind: str, name: object, known: Iterable[str], hint: str = "") -> InputError:
    """The error for a name that is not among `known`, with the nearest ones."""
    names = list(known)
    folded = {other.lower(): other for other in names}
    nearest = [folded[match] for match in difflib.get_close_matches(str(name).lower(), folded)]
    guess = f" Did you mean {' or '.join(map(repr, nearest))}?" if nearest else ""
    shown = ", ".join(names[:30]) + (", ..." if len(names) > 30 else "")
    choices = f"Choose from: {shown}." if names else "There are none to give."
    return InputError(f"Unknown {kind} {name!r}.{guess} {choices} {hint}".strip())


def choice(kind: str, name: object, known: Iterable[str]) -> str:
    """`name`, if it is one of `known`."""
    names = list(known)
    if not isinstance(name, str) or name not in names:
        raise unknown(kind, name, names)
    return name


def whole(name: str, value: object, least: int = 1, most: int = 2**53) -> int:
    """`value` as an int. A float such as 1e6 passes when it has no fraction."""
    if isinstance(value, Real) and not isinstance(value, bool):
        exact = isinstance(value, Integral) or float(value).is_integer()
        if exact and least <= (result := int(cast(int, value))) <= most:
            return result
        if exact and least <= result:
            raise InputError(f"{name} is {value!r}, and the limit is {most:,}. Give less.")
    limit = f"from {least} to {most:,}" if most < 10**15 else f"of at least {least}"
    raise InputError(f"{name} must be a whole number {limit}, not {value!r}.")


def number(
    name: str, value: object, low: float = 0, high: float = math.inf, *, ends: bool = True
) -> float:
    """`value` as a finite float between `low` and `high`, which count when `ends` is true."""
    if isinstance(value, Real) and not isinstance(value, bool):
        result = float(value)
        if math.isfinite(result) and (low <= result <= high if ends else low < result < high):
            return result
    span = f"from {low:g} to {high:g}" if ends else f"strictly between {low:g} and {high:g}"
    if high == math.inf:
        span = f"of at least {low:g}" if ends else f"above {low:g}"
    raise InputError(f"{name} must be a finite number {span}, not {value!r}.")


def numbers(name: str, value: object) -> Array:
    """`value` as an array of real numbers, which is not copied if it is one."""
    try:
        array = np.asarray(value)
    except ValueError:  # rows of different lengths
        array = np.asarray(None)
    if array.dtype.kind not in "fiub":
        raise InputError(f"{name} must be an array of numbers, not {value!r:.80}.")
    return array


def are_distributions(rows: Array) -> bool:
    """Whether each row is a distribution, as nearly as float32 allows."""
    return bool((rows >= -1e-9).all() and (abs(rows.sum(axis=-1) - 1) <= 1e-6).all())


def flag(name: str, value: object) -> bool:
    """`value` as a bool. Text such as "no" is refused, since it would count as true."""
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def optional_module(name: str, extra: str) -> ModuleType:
    """Import a library that comes with an extra, or say how to install it."""
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise ImportError(
            f"This needs {name}, which comes with the extra '{extra}' of infoacq-gym. "
            f'In a clone, run: pip install ".[{extra}]"'
        ) from error
