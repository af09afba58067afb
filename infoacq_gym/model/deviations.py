"""Deviation sets (the paper's Φ), and the sparse operator behind them.

Every deviation is a sum of swaps "report s' when holding s". A sender who holds s while the
others are in class d moves the profile from d + s to d + s', so the operator is one index
table, with no array of classes by classes. Under collusion, the senders act as one whose
signal is the class.

With roles, `held` and `report` are two types of one role, and each role has its own rows. The
senders' values are then flat [role * class * action].
"""

from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import Any, NamedTuple, Protocol

import numpy as np

from infoacq_gym._support.checks import InputError, choice
from infoacq_gym._support.types import Array, Floats, Ints

from .classes import joined
from .entries import as_list

NAMED_SETS = ("ex_interim", "ex_ante", "all", "collusion")
SHARED_SLACK = ("all", "collusion")  # sets whose gain is a sum of each signal's best swap
MAX_COALITION_CLASSES = 300
BEST_SWAP, BEST_MAP, BEST_SWAP_A_SIGNAL = range(3)

Deviations = str | tuple[tuple[int, ...], ...]
DeviationsLike = str | Sequence[Any]


class Operator(NamedTuple):
    """A deviation set for kernels. A term is a pair (class of the others, action)."""

    cells: Array  # uint [type, term]: flat index of (the others joined by the type, action)
    shares: Floats  # [type, term]: the chance that a sender of its role holds it, or 0 to pad
    swaps: Array  # uint32 [swap, 3]: its row of the LP, what is held, what is reported
    n_rows: int  # each role has as many, one role after the other
    n_signals: int  # the types of one role
    n_roles: int  # that have values
    n_cells: int  # of a mechanism, and of one role's values
    kind: int  # how swaps add up to the violation: BEST_SWAP, BEST_MAP or BEST_SWAP_A_SIGNAL


class Sized(Protocol):
    """A game or a problem."""

    @property
    def classes(self) -> Ints: ...
    @property
    def n_signals(self) -> int: ...
    @property
    def n_actions(self) -> int: ...


def read_deviations(deviations: DeviationsLike, signals: Sequence[str]) -> Deviations:
    """A set's name, or its maps as tuples of indices."""
    if isinstance(deviations, str):
        return choice("deviation set", deviations, NAMED_SETS)
    maps = as_list("deviations", deviations, f"maps or one of {', '.join(NAMED_SETS)}")
    return tuple(_read_map(f"deviations row {i}", row, signals) for i, row in enumerate(maps))


def _read_map(where: str, reports: Any, signals: Sequence[str]) -> tuple[int, ...]:
    def index(signal: Any) -> int:
        if isinstance(signal, str):
            return signals.index(choice(f"signal in {where}:", signal, signals))
        if isinstance(signal, Integral) and 0 <= int(signal) < len(signals):
            return int(signal)
        raise InputError(
            f"{where} has {signal!r}. Give a signal's name, or its index from 0 to "
            f"{len(signals) - 1}."
        )

    if isinstance(reports, Mapping):
        changed = {index(held): index(report) for held, report in reports.items()}
        return tuple(changed.get(held, held) for held in range(len(signals)))
    if len(as_list(where, reports, "reports, one a signal")) != len(signals):
        raise InputError(
            f"{where} has {len(reports)} entries. Give {len(signals)}: one report a signal."
        )
    return tuple(map(index, reports))


def type_counts(classes: Ints, deviations: Deviations) -> Ints:
    """[class, type]: how many of those who may deviate have each type."""
    if deviations != "collusion":
        return classes
    if len(classes) > MAX_COALITION_CLASSES:
        raise InputError(
            f"Collusion is limited to {MAX_COALITION_CLASSES} classes, and this game has "
            f"{len(classes):,}. Use fewer senders, or merge signals."
        )
    return np.eye(len(classes), dtype=np.int64)


def build_operator(source: Sized, deviations: Deviations, *, apart: bool = False) -> Operator:
    """The operator of a deviation set. A named set of swaps has no row for the identity.

    `apart` gives each swap a slack of its own where they would share one. At a slack of 0 that
    allows the same mechanisms, by Proposition 2.1.
    """
    classes, n_actions = type_counts(np.asarray(source.classes), deviations), source.n_actions
    signals = np.arange(len(classes) if deviations == "collusion" else source.n_signals)
    if deviations in ("ex_interim", *SHARED_SLACK):
        held, report = np.nonzero(signals[:, None] != signals)
        row, n_rows = np.arange(len(held)), len(held)
        kind = BEST_SWAP if apart or deviations == "ex_interim" else BEST_SWAP_A_SIGNAL
    else:
        constant = np.tile(signals[:, None], len(signals))
        maps = constant if isinstance(deviations, str) else np.array(deviations)
        (row, held), n_rows, kind = np.nonzero(maps != signals), len(maps), BEST_MAP
        report = maps[row, held]
    swaps, n_liars = np.column_stack([row, held, report]), classes.shape[1] // len(signals)
    if n_liars > 1:
        steps = np.arange(n_liars)[:, None, None] * np.array([n_rows, len(signals), len(signals)])
        swaps = (swaps + steps).reshape(-1, 3)
    whole_class = joined(classes)
    by_type = shares_held(classes, len(signals)).T
    shares = np.array([own[places] for own, places in zip(by_type, whole_class, strict=True)])
    cells = np.repeat(np.maximum(whole_class, 0).astype(np.uint32) * n_actions, n_actions, axis=1)
    cells += np.tile(np.arange(n_actions, dtype=np.uint32), whole_class.shape[1])
    return Operator(
        cells=cells,
        shares=np.repeat(shares * (whole_class >= 0), n_actions, axis=1),
        swaps=np.ascontiguousarray(swaps, dtype=np.uint32),
        n_rows=n_rows * n_liars,
        n_signals=len(signals),
        n_roles=np.shape(source.classes)[1] // source.n_signals,
        n_cells=len(classes) * n_actions,
        kind=kind,
    )


def shares_held(classes: Ints, n_signals: int) -> Floats:
    """[class, type]: the chance that a sender of the type's role has it."""
    sizes = classes[0].reshape(-1, n_signals).sum(axis=1)
    return np.asarray(classes / np.repeat(sizes, n_signals))


def roles_of(operator: Operator) -> Ints:
    """[row]: the role that deviates. A coalition has the values of the first."""
    n_liars = len(operator.cells) // operator.n_signals
    return np.repeat(np.arange(n_liars), operator.n_rows // n_liars)


def maps_of(operator: Operator) -> Ints:
    """[row, signal]: the report of each row's deviation."""
    maps = np.tile(np.arange(operator.n_signals), (operator.n_rows, 1))
    row, held, report = operator.swaps.T
    maps[row, held % operator.n_signals] = report % operator.n_signals
    return maps


def covers_every_map(deviations: object) -> bool:
    """Whether a rule that these deviations cannot gain from is IC."""
    return deviations in ("ex_interim", "all", "collusion")
