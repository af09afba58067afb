"""What lies gain: the kernels that apply a deviation operator.

The gain of a swap is a sum over terms. A term is an action at a class of the other senders'
reports, and its coefficient is what that is worth to the sender who holds the signal.
"""

import numpy as np

from infoacq_gym._support.jit import call, kernel
from infoacq_gym._support.types import Array, Floats

from .deviations import BEST_MAP, BEST_SWAP, Operator

# Two values of one class that differ by less than this share of their size are equal.
ROUNDING = 1e-13


def class_values(joint: Floats, utility: Floats) -> Floats:
    """The paper's r [..., class, action], from joint [..., state, class] and a utility table."""
    return np.ascontiguousarray(np.einsum("...tc,ta->...ca", joint, utility))


def role_values(joint: Floats, utilities: Floats) -> Floats:
    """[role, ..., class, action], from utilities [role, state, action]."""
    return np.array([class_values(joint, utility) for utility in utilities])


@kernel
def centre(values: Floats, n_actions: int, centred: Floats) -> float:
    """Measure each class of `values` [class * action] from its best action, into `centred`.

    That changes no gain, since rows of a mechanism sum to 1. It removes the large parts that
    would cancel, so a tiny real difference survives and noise becomes 0. Returns the sum of the
    classes' ranges, which no deviation can gain more than under any mechanism.
    """
    ranges = 0.0
    for first in range(0, len(values), n_actions):
        row, gaps = values[first : first + n_actions], centred[first : first + n_actions]
        best = worst = row[0]
        for a in range(1, n_actions):
            best, worst = max(best, row[a]), min(worst, row[a])
        for a in range(n_actions):
            gaps[a] = row[a] - best if best - row[a] > ROUNDING * abs(best) else 0.0
        ranges += best - worst
    return ranges


@kernel
def fill_coefficients(operator: Operator, centred: Floats, coefficients: Floats) -> None:
    """coefficients [type, term], from values that `centre` gave: each role's, or one for all."""
    start, end = np.uint32(0), operator.n_signals  # of the role's values, and of its types
    for held in range(len(coefficients)):
        if held == end and len(centred) > operator.n_cells:
            start, end = np.uint32(start + operator.n_cells), end + operator.n_signals
        cells, shares = operator.cells[held], operator.shares[held]
        for term in range(len(cells)):
            coefficients[held, term] = shares[term] * centred[start + cells[term]]


@kernel
def swap_gains(
    cells: Array, coefficients: Floats, mechanism: Floats, held: int, report: int
) -> tuple[float, float]:
    """Under a flat mechanism, the gain from `report` when holding `held`, and the reverse."""
    gain, reverse, truths, lies = 0.0, 0.0, cells[held], cells[report]
    own, other = coefficients[held], coefficients[report]
    for term in range(len(own)):
        change = mechanism[lies[term]] - mechanism[truths[term]]
        gain, reverse = gain + own[term] * change, reverse - other[term] * change
    return gain, reverse


@kernel
def violation_of(
    operator: Operator, coefficients: Floats, mechanism: Floats, gains: Floats
) -> float:
    """The gain of the best deviation. Fills gains [held, report] for the lies of each role."""
    best, end = 0.0, 0
    for held in range(len(gains)):
        end += operator.n_signals if held == end else 0
        for report in range(held + 1, end):
            gain, reverse = swap_gains(operator.cells, coefficients, mechanism, held, report)
            gains[held, report], gains[report, held] = gain, reverse
            best = max(best, max(gain, reverse))
    if operator.kind == BEST_SWAP:
        return best
    if operator.kind == BEST_MAP:
        return _best_map(operator, gains)
    for first in range(0, len(gains), operator.n_signals):
        best = max(best, _best_swaps(gains, first, first + operator.n_signals))
    return best


@kernel
def _best_swaps(gains: Floats, first: int, end: int) -> float:
    """The sum of each signal's best swap, for the role of these types."""
    total = 0.0
    for held in range(first, end):
        best = 0.0
        for report in range(first, end):
            best = max(best, gains[held, report])
        total += best
    return total


@kernel
def _best_map(operator: Operator, gains: Floats) -> float:
    best, swap = -np.inf, 0
    for row in range(operator.n_rows):
        gain = 0.0
        while swap < len(operator.swaps) and operator.swaps[swap, 0] == row:
            gain += gains[operator.swaps[swap, 1], operator.swaps[swap, 2]]
            swap += 1
        best = max(best, gain)
    return best


@kernel
def _coefficients(operator: Operator, values: Floats, n_actions: int, coefficients: Floats) -> None:
    centre(values, n_actions, values)
    fill_coefficients(operator, values, coefficients)


def coefficients_of(operator: Operator, values: Floats) -> Floats:
    """The coefficients [type, term] of values [role, class, action]."""
    coefficients = np.empty(operator.shares.shape)
    call(_coefficients, operator, values.flatten(), values.shape[-1], coefficients)
    return coefficients


def without_last_action(table: Array, n_actions: int) -> Array:
    """A table [type, term] without the terms of each class's last action.

    Its probability is what the others leave. So gains stay the same without it, if the other
    coefficients are measured from its own.
    """
    others = table.reshape(len(table), -1, n_actions)[:, :, :-1]
    return np.array(others.reshape(len(table), -1), order="C")


def measure(operator: Operator, coefficients: Floats, mechanism: Floats) -> tuple[float, Floats]:
    """A mechanism's violation, and the gain of every swap [held, report]."""
    gains = np.zeros((len(coefficients), len(coefficients)))
    return call(violation_of, operator, coefficients, mechanism.flatten(), gains), gains


@kernel
def _gains(
    operator: Operator,
    mechanisms: Floats,
    values: Floats,
    n_actions: int,
    coefficients: Floats,
    gains: Floats,
) -> None:
    for lane in range(len(gains)):
        _coefficients(operator, values[lane], n_actions, coefficients)
        for swap in range(len(operator.swaps)):
            row, held, report = operator.swaps[swap]
            both = swap_gains(operator.cells, coefficients, mechanisms[lane], held, report)
            gains[lane, row] += both[0]


@kernel
def _moves(operator: Operator, mechanisms: Floats, moves: Floats) -> None:
    for lane in range(len(moves)):
        for swap in range(len(operator.swaps)):
            row, held, report = operator.swaps[swap]
            for term in range(operator.cells.shape[1]):
                cell = operator.cells[held, term]
                change = mechanisms[lane, operator.cells[report, term]] - mechanisms[lane, cell]
                moves[lane, row, cell] += operator.shares[held, term] * change


def _flat(tables: Array) -> Floats:
    return np.array(tables.reshape(len(tables), -1), dtype=np.float64, order="C")


def gains_of(operator: Operator, mechanisms: Array, values: Array) -> Floats:
    """[lane, row]: the gains, from mechanisms [lane, ...] and values [lane, role, ...]."""
    gains, scratch = np.zeros((len(values), operator.n_rows)), np.empty(operator.shares.shape)
    call(_gains, operator, _flat(mechanisms), _flat(values), values.shape[-1], scratch, gains)
    return gains


def moves_of(operator: Operator, mechanisms: Array) -> Floats:
    """[lane, row, class, action]: how a deviation changes the action's law at each true class."""
    moves = np.zeros((len(mechanisms), operator.n_rows, mechanisms[0].size))
    call(_moves, operator, _flat(mechanisms), moves)
    return moves.reshape(*moves.shape[:2], *mechanisms.shape[1:])
