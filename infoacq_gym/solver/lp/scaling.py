"""The scale of each row, at which its terms add up to 1 in size."""

from infoacq_gym._support.jit import helper, kernel
from infoacq_gym._support.loops import fill
from infoacq_gym._support.masks import unsigned, where
from infoacq_gym._support.spans import span
from infoacq_gym._support.strips import in_strips, leftover, strips
from infoacq_gym._support.types import Floats
from infoacq_gym.model.deviations import BEST_SWAP_A_SIGNAL, Operator


@helper
def fill_sizes(stakes: Floats, across: Floats, sizes: Floats) -> None:
    """sizes [signal]: of its terms before they cancel, so rounding noise is never scaled up.

    The stakes are copied to `across` on the way.
    """
    covered = in_strips(sizes, across.shape[1])
    for four in strips(sizes, 0, covered):
        four_sizes = 0.0
        for term in span(stakes.shape[1]):
            four_stakes = across[term][four] = stakes[:, term][four]
            four_sizes -= four_stakes
        sizes[four] = four_sizes
    for held in span(covered, len(stakes)):
        size = 0.0
        for term in span(stakes.shape[1]):
            size -= stakes[held, term]
        sizes[held] = size


@helper
def _scaled(operator: Operator, slack: float, size: float) -> tuple[float, float]:
    allowed = min(slack, 2.0 * len(operator.cells))  # more than any lie can gain
    size += where(operator.kind == BEST_SWAP_A_SIGNAL, allowed, 0.0)
    scale = where(size > 1e-290, 1.0 / size, 0.0)
    return scale, min(allowed * scale, 2.0)


@helper
def fill_scales(
    operator: Operator, slack: Floats, sizes: Floats, scale: Floats, limit: Floats
) -> None:
    """scale [row]: one over the size of the row's terms. limit [row]: its scaled slack."""
    fill(scale, 0.0)
    for swap in span(len(operator.swaps)):
        scale[unsigned(operator.swaps[swap, 0])] += sizes[unsigned(operator.swaps[swap, 1])]
    for four in strips(scale, 0, len(scale)):
        scale[four], limit[four] = _scaled(operator, slack[four], scale[four])
    for row in leftover(scale, 0, len(scale)):
        scale[row], limit[row] = _scaled(operator, slack[row], scale[row])


@kernel
def scales(
    operator: Operator,
    stakes: Floats,
    slack: Floats,
    scratch: tuple[Floats, Floats],
    scale: Floats,
    limit: Floats,
) -> None:
    """`fill_scales`, for Python."""
    across, sizes = scratch
    fill_sizes(stakes, across, sizes)
    fill_scales(operator, slack, sizes, scale, limit)
