"""From estimates and slack to the scaled rows of the LP.

Under the deviation set "all", the best swaps of all signals share one slack. A last group of
variables splits it among the signals, so the LP keeps its form and no map is enumerated.
"""

from infoacq_gym._support.jit import helper, kernel
from infoacq_gym._support.types import Floats
from infoacq_gym.model.deviations import BEST_SWAP_A_SIGNAL, Operator

from .basis import Program


@helper
def fill_scales(
    operator: Operator, stakes: Floats, slack: Floats, scale: Floats, limit: Floats
) -> None:
    """scale [row]: one over the size of the row's terms. limit [row]: its scaled slack.

    The terms are measured before they cancel, so rounding noise is never scaled up.
    """
    scale[:] = 0.0
    size, sized = 0.0, -1
    for swap in range(len(operator.swaps)):
        held = operator.swaps[swap, 1]
        if held != sized:
            size, sized = 0.0, held
            for term in range(stakes.shape[1]):
                size -= stakes[held, term]
        scale[operator.swaps[swap, 0]] += size
    for row in range(len(scale)):
        allowed = min(slack[row], 2.0 * len(stakes))  # more than any lie can gain
        size = scale[row] + (allowed if operator.kind == BEST_SWAP_A_SIGNAL else 0.0)
        scale[row] = 1.0 / size if size > 1e-290 else 0.0
        limit[row] = min(allowed * scale[row], 2.0)


@kernel
def scales(operator: Operator, stakes: Floats, slack: Floats, scale: Floats, limit: Floats) -> None:
    """`fill_scales`, for Python."""
    fill_scales(operator, stakes, slack, scale, limit)


@helper
def fill_rows(operator: Operator, stakes: Floats, scale: Floats, lp: Program) -> None:
    """Write the dense rows, once `lp.limit` holds the scaled slack."""
    cells, n_signals = operator.cells, len(stakes)
    for row in range(len(lp.limit)):
        for v in range(len(lp.reward)):
            lp.rows[row, v] = 0.0
    for swap in range(len(operator.swaps)):
        row, held, report = operator.swaps[swap]
        entries, factor = lp.rows[row], scale[row]
        for term in range(stakes.shape[1]):
            stake = stakes[held, term] * factor
            entries[cells[report, term]] += stake
            entries[cells[held, term]] -= stake
        if operator.kind == BEST_SWAP_A_SIGNAL:
            entries[len(entries) - n_signals + held] = -lp.limit[row]
            lp.limit[row] = 0.0
