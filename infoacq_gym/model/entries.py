"""Checks of the tables and names that make up a game."""

import math
from collections import Counter
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from numbers import Real
from typing import Any

import numpy as np

from infoacq_gym._support.checks import InputError
from infoacq_gym._support.types import Floats


def as_list(where: str, value: Any, of: str) -> Any:
    """`value` as a sequence that is not empty."""
    if hasattr(value, "__array__"):
        value = np.asarray(value)
        listed = value.ndim > 0
    else:
        listed = isinstance(value, Sequence) and not isinstance(value, str | bytes)
    if not listed or len(value) == 0:
        raise InputError(f"{where} must be a list of {of}, not {value!r:.60}.")
    return value


def read_number(where: str, value: Any) -> float:
    """A number, given as one or as text such as "0.25" or "1/3"."""
    try:
        if isinstance(value, str):
            top, slash, bottom = value.partition("/")
            return float(top) / float(bottom) if slash else float(top)
        if isinstance(value, Real | Decimal | Fraction) and not isinstance(value, bool):
            return float(value)
    except (ValueError, ArithmeticError):
        pass
    raise InputError(f'{where} is {value!r:.60}. Write a number, or a fraction such as "1/3".')


def read_row(where: str, row: Any) -> Floats:
    """A row of numbers in [0, 1]."""
    row = as_list(where, row, "numbers")
    if isinstance(row, np.ndarray) and row.ndim == 1 and row.dtype.kind in "fiu":
        values = row.astype(np.float64)
    else:
        values = np.array([read_number(f"{where}, entry {i}", x) for i, x in enumerate(row)])
    # Arithmetic can leave a number a few units in the last place outside the range.
    if not (fits := (values >= -1e-15) & (values <= 1 + 1e-15)).all():
        i = int(fits.argmin())
        fix = "Rescale the table into [0, 1]" if "utility" in where else "Give a probability"
        if not math.isfinite(values[i]):
            cause, fix = "not a finite number", "Give a number from 0 to 1"
        else:
            cause = "negative" if values[i] < 0 else "above 1"
        raise InputError(f"{where}, entry {i} is {values[i]:g}, which is {cause}. {fix}.")
    return np.clip(values, 0, 1) + 0.0


def read_matrix(name: str, table: Any, rows: int, per: str = "state") -> Floats:
    """A table of numbers in [0, 1], with one row a state (or another `per`)."""
    table = as_list(name, table, f"rows, one a {per}")
    if len(table) != rows:
        raise InputError(f"{name} has {len(table)} rows, but needs {rows}. Give one row a {per}.")
    result = [read_row(f"{name} row {i}", row) for i, row in enumerate(table)]
    for i, row in enumerate(result):
        if len(row) != len(result[0]):
            raise InputError(
                f"{name} row {i} has {len(row)} entries, but row 0 has {len(result[0])}. "
                "Give every row the same length."
            )
    return np.array(result)


def distribution(where: str, values: Floats) -> Floats:
    """`values` rescaled to sum to 1, if rounding to three or more decimals explains the gap."""
    total = float(values.sum())
    if abs(total - 1) <= 1e-12:
        return values
    decimals = next((d for d in range(3, 9) if np.allclose(values.round(d), values, 0, 1e-12)), 9)
    rounding = min(0.4999 * 10.0**-decimals * np.count_nonzero(values), 0.005)
    if abs(total - 1) > max(rounding, 1e-6):
        raise InputError(
            f"{where} sums to {total:.9g}, not 1. Correct an entry or divide by the sum; "
            'fractions such as "1/3" are exact.'
        )
    return values / total


def read_names(key: str, names: Any, count: int) -> tuple[str, ...]:
    """The names of the states, signals or actions. By default they are "0", "1" and so on."""
    if names is None:
        return tuple(map(str, range(count)))
    names = as_list(key, names, "names")
    if len(names) != count:
        raise InputError(f"{key} has {len(names)} names, but the tables have {count} {key}.")
    for i, name in enumerate(names):
        if not isinstance(name, str | Real) or not str(name).strip():
            raise InputError(f"{key} entry {i} is {name!r:.60}. Give a name as text.")
    result = tuple(map(str, names))
    name, times = Counter(result).most_common(1)[0]
    if times > 1:
        raise InputError(f"{key} has {name!r} {times} times. Give each a name of its own.")
    return result
