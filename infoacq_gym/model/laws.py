"""Read the law of a game's state and signals, for independent or for correlated senders."""

from typing import Any, NamedTuple

import numpy as np

from infoacq_gym._support.checks import InputError
from infoacq_gym._support.types import Floats

from .classes import check_size, count_classes, list_classes
from .entries import as_list, distribution, read_matrix, read_row
from .roles import Draft


class Law(NamedTuple):
    prior: Floats
    signalings: list[Floats]  # by role: [state, signal]
    joint: Floats | None  # [state, class], for correlated senders


def read_law(drafts: list[Draft], prior: Any, joint: Any) -> Law:
    schemes = [draft.tables["signaling"] for draft in drafts]
    lacking = [d.name for d, (_, table) in zip(drafts, schemes, strict=True) if table is None]
    if joint is not None and prior is None and len(lacking) == len(drafts):
        return _correlated(tuple(draft.n_senders for draft in drafts), joint)
    if joint is not None or prior is None or lacking:
        of_role = f" The role {lacking[0]!r} has no signaling." if any(lacking) else ""
        raise InputError(f"Give both prior and signaling, or else joint without them.{of_role}")
    prior = distribution("prior", read_row("prior", prior))
    signalings = [_signaling(title, table, len(prior)) for title, table in schemes]
    for (title, _), table in zip(schemes, signalings, strict=True):
        if table.shape != signalings[0].shape:
            raise InputError(
                f"{title} rows have {table.shape[1]} entries, but the first role's have "
                f"{signalings[0].shape[1]}. Roles share their signals, so give 0 for one that a "
                "role never gets."
            )
    return Law(prior, signalings, None)


def _signaling(title: str, table: Any, n_states: int) -> Floats:
    rows = read_matrix(title, table, n_states)
    if np.allclose(rows.sum(axis=0), 1) and not np.allclose(rows.sum(axis=1), 1, atol=0.005):
        row = int(abs(rows.sum(axis=1) - 1).argmax())
        raise InputError(
            f"{title} row {row} sums to {rows[row].sum():.9g}, not 1, but its columns do. "
            "Transpose it, so that it has one row a state."
        )
    return np.array([distribution(f"{title} row {i}", row) for i, row in enumerate(rows)])


def _correlated(sizes: tuple[int, ...], joint: Any) -> Law:
    table = read_matrix("joint", joint, len(as_list("joint", joint, "rows, one a state")))
    table = distribution("joint, over all rows,", table)
    n_signals = 1
    while count_classes(sizes, n_signals) < table.shape[1]:
        n_signals += 1
    if count_classes(sizes, n_signals) != table.shape[1]:
        fewer, more = (count_classes(sizes, s) for s in (n_signals - 1, n_signals))
        who = f"{sum(sizes)} senders" + (f" in {len(sizes)} roles" if len(sizes) > 1 else "")
        raise InputError(
            f"joint rows have {table.shape[1]} entries, but need one a class: {who} "
            f"make {fewer} classes with {n_signals - 1} signals, and {more} with {n_signals}."
        )
    check_size(sizes, len(table), n_signals, 1)
    counts = np.einsum("tc,cs->ts", table, list_classes(sizes, n_signals))
    signalings = []
    for held in np.split(counts, len(sizes), axis=1):
        held[held.sum(axis=1) == 0] = 1
        signalings.append(held / held.sum(axis=1, keepdims=True))
    return Law(table.sum(axis=1), signalings, table)
