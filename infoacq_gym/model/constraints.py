"""The incentive constraints as rows of an LP, of which a solver can ask two things.

`multiply_rows` says what every row gives for a solution, and so which rows it breaks.
`write_row` writes one row out. Each row is scaled, so that its terms add up to 1 in size.

The variables come in groups that each sum to 1: a class's actions. Where the best swaps of all
signals share one slack, a last group for each role splits it among the signals, so that no map is
enumerated.
"""

from typing import NamedTuple

import numpy as np

from infoacq_gym._support.jit import kernel
from infoacq_gym._support.types import Array, Floats, Indices, Ints, records

from .deviations import BEST_SWAP_A_SIGNAL, Operator
from .gains import centre, fill_coefficients

FEW_SIGNALS = 6  # with which noting a term that is not needed costs less than a branch
# An entry of a sparse vector: a variable, by its group and its index there, and its weight.
ENTRY = [("group", np.uint32), ("index", np.uint32), ("weight", float)]


class Constraints(NamedTuple):
    """One row for each deviation. `pose_rows` sets them for the senders' values."""

    operator: Operator
    n_actions: int
    first_swap: Indices  # [row + 1]
    first_term: Ints  # [type, group]: where a class's terms begin among the type's, or -1
    coefficients: Floats  # [type, term]
    scale: Floats  # [row]: one over the size of its terms
    slack: Floats  # [row], scaled
    sizes: Floats  # [type], scratch like the rest
    values: Floats  # [role * class * action]: the senders'
    by_report: Floats  # [report, held]: what the holder of a signal gets from a report
    terms: Array  # `ENTRY` records, each with the index of a term


def constraints_of(operator: Operator, n_classes: int, n_actions: int) -> Constraints:
    (n_types, n_terms), n_rows = operator.cells.shape, operator.n_rows
    first_term = np.full((n_types, n_classes + operator.n_roles), -1, dtype=np.int64)
    for own, cells, shares in zip(first_term, operator.cells, operator.shares, strict=True):
        terms = np.arange(0, np.count_nonzero(shares), n_actions)  # the padding comes last
        own[cells[terms] // n_actions] = terms
    return Constraints(
        operator,
        n_actions,
        first_swap=np.searchsorted(operator.swaps[:, 0], np.arange(n_rows + 1)).astype(np.uint32),
        first_term=first_term,
        coefficients=np.zeros((n_types, n_terms)),
        scale=np.zeros(n_rows),
        slack=np.zeros(n_rows),
        sizes=np.zeros(n_types),
        values=np.zeros(operator.n_roles * operator.n_cells),
        by_report=np.zeros((n_types, n_types)),
        terms=records(2 * n_terms + 1, ENTRY),
    )


def group_widths(constraints: Constraints) -> Ints:
    """[group]: how many variables each has."""
    operator = constraints.operator
    widths = np.full(operator.n_cells // constraints.n_actions, constraints.n_actions)
    n_shared = len(operator.cells) // operator.n_signals if shares_slack(operator) else 0
    return np.append(widths, np.full(n_shared, operator.n_signals))


def screening_effort(constraints: Constraints) -> int:
    """About how many operations `multiply_rows` takes for a mechanism."""
    return constraints.operator.n_signals * constraints.coefficients.size // constraints.n_actions


@kernel
def shares_slack(operator: Operator) -> bool:
    """Whether the rows have one slack between them, and not one each."""
    return operator.kind == BEST_SWAP_A_SIGNAL


@kernel
def pose_rows(constraints: Constraints, slack: Floats) -> None:
    """Set the rows from the `values`, which this overwrites, and slack [row]."""
    operator, coefficients = constraints.operator, constraints.coefficients
    ranges = centre(constraints.values, constraints.n_actions, constraints.values)
    fill_coefficients(operator, constraints.values, coefficients)
    # The sizes are those before terms cancel, so that rounding noise is never scaled up.
    sizes = constraints.sizes
    for held in range(len(coefficients)):
        size = 0.0
        for term in range(coefficients.shape[1]):
            size -= coefficients[held, term]
        sizes[held] = size
    enough = 2.0 * max(len(coefficients), ranges)  # more than any lie can gain
    for row in range(operator.n_rows):
        size, allowed = 0.0, min(slack[row], enough)
        for swap in range(constraints.first_swap[row], constraints.first_swap[row + 1]):
            size += sizes[operator.swaps[swap, 1]]
        size += allowed if shares_slack(operator) else 0.0
        scale = 1.0 / size if size > 1e-290 else 0.0
        constraints.scale[row], constraints.slack[row] = scale, min(allowed * scale, 2.0)


@kernel
def limit_of(constraints: Constraints, row: int) -> float:
    """The most that a row may give."""
    return 0.0 if shares_slack(constraints.operator) else float(constraints.slack[row])


@kernel
def _write_gain(constraints: Constraints, row: int, factor: float, entries: Floats) -> None:
    """entries [variable]: what each adds to the gain of a row's deviation, times `factor`."""
    operator = constraints.operator
    for variable in range(len(entries)):
        entries[variable] = 0.0
    for swap in range(constraints.first_swap[row], constraints.first_swap[row + 1]):
        held, report = operator.swaps[swap, 1], operator.swaps[swap, 2]
        truths, lies = operator.cells[held], operator.cells[report]
        coefficients = constraints.coefficients[held]
        for term in range(len(coefficients)):
            entry = coefficients[term] * factor
            entries[lies[term]] += entry
            entries[truths[term]] -= entry


@kernel
def write_row(constraints: Constraints, row: int, entries: Floats) -> None:
    """Write a row into entries [variable]."""
    operator = constraints.operator
    _write_gain(constraints, row, constraints.scale[row], entries)
    if shares_slack(operator):  # then each row is one swap
        share = len(entries) - len(operator.cells) + operator.swaps[row, 1]
        entries[share] -= constraints.slack[row]


@kernel
def write_cut(constraints: Constraints, sender_values: Floats, row: int, entries: Floats) -> None:
    """Write a deviation's row for other values of its role. It overwrites them, and the rows."""
    operator, coefficients, size = constraints.operator, constraints.coefficients, 0.0
    centre(sender_values, constraints.n_actions, sender_values)
    fill_coefficients(operator, sender_values, coefficients)
    _write_gain(constraints, row, 1.0, entries)
    for swap in range(constraints.first_swap[row], constraints.first_swap[row + 1]):
        for coefficient in coefficients[operator.swaps[swap, 1]]:
            size -= coefficient
    if size > 0:
        for variable in range(len(entries)):
            entries[variable] /= size


@kernel
def multiply_rows(constraints: Constraints, vector: Array, products: Floats) -> None:
    """products [row]: each row times a sparse vector, which is an array of `ENTRY` records."""
    operator, coefficients = constraints.operator, constraints.coefficients
    by_report, terms = constraints.by_report, constraints.terms
    end = 0  # of the types of the report's role
    for report in range(len(coefficients)):
        n_terms, end = 0, end + operator.n_signals if report == end else end
        for k in range(len(vector)):
            entry, term = vector[k], terms[n_terms]
            first = constraints.first_term[report, entry.group]
            if operator.n_signals <= FEW_SIGNALS or first >= 0:
                term.index, term.weight = max(first, 0) + entry.index, entry.weight
                n_terms += first >= 0
        for held in range(np.uint32(end - operator.n_signals), np.uint32(end)):
            worth = 0.0
            for k in range(n_terms):
                worth += terms[k].weight * coefficients[held, terms[k].index]
            by_report[report, held] = worth
    for row in range(operator.n_rows):
        gain = 0.0
        for swap in range(constraints.first_swap[row], constraints.first_swap[row + 1]):
            held, report = operator.swaps[swap, 1], operator.swaps[swap, 2]
            gain += by_report[report, held] - by_report[held, held]
        products[row] = gain * constraints.scale[row]
    if shares_slack(operator):
        _subtract_shares(constraints, vector, products)


@kernel
def _subtract_shares(constraints: Constraints, vector: Array, products: Floats) -> None:
    operator, shares = constraints.operator, constraints.sizes
    n_classes = constraints.first_term.shape[1] - operator.n_roles
    for held in range(len(shares)):
        shares[held] = 0.0
    for k in range(len(vector)):
        if vector[k].group >= n_classes:
            role = np.int64(vector[k].group) - n_classes
            shares[role * operator.n_signals + np.int64(vector[k].index)] += vector[k].weight
    for row in range(len(products)):
        products[row] -= shares[operator.swaps[row, 1]] * constraints.slack[row]
