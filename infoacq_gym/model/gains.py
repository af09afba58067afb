"""What lies gain: the kernels that apply a deviation operator."""

import numpy as np

from infoacq_gym._support.jit import call, helper, kernel
from infoacq_gym._support.masks import where
from infoacq_gym._support.spans import span
from infoacq_gym._support.strips import highest_in, leftover, shifted, strips
from infoacq_gym._support.types import Array, Floats

from .deviations import BEST_MAP, BEST_SWAP, Operator

# Two values of one class that differ by less than this share of their size are equal.
ROUNDING = 1e-13


def class_values(joint: Floats, utility: Floats) -> Floats:
    """The paper's r [..., class, action], from joint [..., state, class] and a utility table."""
    return np.ascontiguousarray(np.einsum("...tc,ta->...ca", joint, utility))


@helper
def _gap(value: float, best: float) -> float:
    return where(best - value > ROUNDING * abs(best), value - best, 0.0)


@helper
def _stake(
    operator: Operator, centred: Floats, n_actions: int, stakes: Floats, signal: int, action: int
) -> None:
    own, cells, shares = stakes[signal], operator.cells[signal], operator.shares[signal]
    for first in span(0, len(own), n_actions):
        gap = centred[shifted(action, cells[first])]
        own[shifted(action, first)] = shares[first] * gap


@helper
def fill_stakes(
    operator: Operator, values: Floats, n_actions: int, centred: Floats, stakes: Floats
) -> None:
    """stakes [signal, term]: what a term is worth to the sender who holds the signal.

    Each class of `values` [class * action] is first measured from its best action, into
    `centred`. That changes no gain, since rows of a mechanism sum to 1. It removes the large
    parts that would cancel, so a tiny real difference survives and noise becomes 0.
    """
    for first in span(0, len(values), n_actions):
        end = first + n_actions
        best = highest_in(values, first, end)
        for k in strips(values, first, end):
            centred[k] = _gap(values[k], best)
        for cell in leftover(values, first, end):
            centred[cell] = _gap(values[cell], best)
    for signal in span(len(stakes)):
        for k in strips(centred, 0, n_actions):
            _stake(operator, centred, n_actions, stakes, signal, k)
        for action in leftover(centred, 0, n_actions):
            _stake(operator, centred, n_actions, stakes, signal, action)


@helper
def swap_gains(
    cells: Array, stakes: Floats, mechanism: Floats, held: int, report: int
) -> tuple[float, float]:
    """Under a flat mechanism, the gain from `report` when holding `held`, and the reverse."""
    gain, reverse, truths, lies = 0.0, 0.0, cells[held], cells[report]
    own, other = stakes[held], stakes[report]
    for term in range(len(own)):
        change = mechanism[lies[term]] - mechanism[truths[term]]
        gain, reverse = gain + own[term] * change, reverse - other[term] * change
    return gain, reverse


@helper
def violation_of(operator: Operator, stakes: Floats, mechanism: Floats, gains: Floats) -> float:
    """The gain of the best deviation. Fills gains [held, report], whose diagonal stays 0."""
    n_signals = len(gains)
    best_swap = 0.0
    best_a_signal = 0.0
    for held in range(n_signals):
        best = 0.0
        for report in range(n_signals):
            if report > held:
                both = swap_gains(operator.cells, stakes, mechanism, held, report)
                gains[held, report], gains[report, held] = both
            if report != held:
                best = max(best, gains[held, report])
        best_swap = max(best_swap, best)
        best_a_signal += best
    if operator.kind != BEST_MAP:
        return best_swap if operator.kind == BEST_SWAP else best_a_signal
    best = -np.inf
    swap = 0
    for row in range(operator.n_rows):
        gain = 0.0
        while swap < len(operator.swaps) and operator.swaps[swap, 0] == row:
            gain += gains[operator.swaps[swap, 1], operator.swaps[swap, 2]]
            swap += 1
        best = max(best, gain)
    return best


@kernel
def _stakes(operator: Operator, values: Floats, n_actions: int, stakes: Floats) -> None:
    fill_stakes(operator, values, n_actions, values, stakes)


@kernel
def _violation(operator: Operator, stakes: Floats, mechanism: Floats, gains: Floats) -> float:
    return violation_of(operator, stakes, mechanism, gains)


def stakes_of(operator: Operator, values: Floats) -> Floats:
    """The stakes [signal, term] of values [class, action]."""
    stakes = np.empty(operator.shares.shape)
    call(_stakes, operator, values.flatten(), values.shape[1], stakes)
    return stakes


def measure(operator: Operator, stakes: Floats, mechanism: Floats) -> tuple[float, Floats]:
    """A mechanism's violation, and the gain of every swap [held, report]."""
    gains = np.zeros((len(stakes), len(stakes)))
    return call(_violation, operator, stakes, mechanism.flatten(), gains), gains


@kernel
def _gains(
    operator: Operator,
    mechanisms: Floats,
    values: Floats,
    n_actions: int,
    stakes: Floats,
    gains: Floats,
) -> None:
    for lane in range(len(gains)):
        fill_stakes(operator, values[lane], n_actions, values[lane], stakes)
        for swap in range(len(operator.swaps)):
            row, held, report = operator.swaps[swap]
            both = swap_gains(operator.cells, stakes, mechanisms[lane], held, report)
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
    """[lane, row]: each deviation's gain, from mechanisms and values [lane, class, action]."""
    gains, stakes = np.zeros((len(values), operator.n_rows)), np.empty(operator.shares.shape)
    call(_gains, operator, _flat(mechanisms), _flat(values), values.shape[2], stakes, gains)
    return gains


def moves_of(operator: Operator, mechanisms: Array) -> Floats:
    """[lane, row, class, action]: how a deviation changes the action's law at each true class."""
    moves = np.zeros((len(mechanisms), operator.n_rows, mechanisms[0].size))
    call(_moves, operator, _flat(mechanisms), moves)
    return moves.reshape(*moves.shape[:2], *mechanisms.shape[1:])
