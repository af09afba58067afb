"""One sender who sees the committed mechanism and tells its most profitable lies."""

import numpy as np

from infoacq_gym._support.jit import Bound, helper, kernel
from infoacq_gym._support.streams import pick, uniform
from infoacq_gym._support.types import Array, Floats, Ints
from infoacq_gym.envs.dynamics import MISREPORTS, Lanes, Nature, game_of
from infoacq_gym.model.classes import joined, parted
from infoacq_gym.model.deviations import Operator
from infoacq_gym.model.feedback import CLASS, Seen
from infoacq_gym.model.gains import fill_stakes, swap_gain
from infoacq_gym.model.problem import Problem


@helper
def _best_map(gains: Floats, tolerance: float, reports: Ints) -> bool:
    """Fill reports [signal] from gains [held, report]. True if they gain over `tolerance`."""
    total = 0.0
    for held in range(len(reports)):
        best, reports[held] = 0.0, held
        for report in range(len(reports)):
            if gains[held, report] > best + 1e-15:  # rounding noise is no reason to lie
                best, reports[held] = gains[held, report], report
        total += best
    return total > tolerance


@kernel
def _respond(
    operator: Operator,
    nature: Nature,
    lanes: Lanes,
    seen: Seen,
    streams: Array,
    tolerance: float,
    moves: tuple[Floats, Ints, Ints],
    scratch: tuple[Ints, Floats, Floats],
) -> None:
    shares, others, join = moves
    reports, centred, stakes = scratch
    n_actions = nature.utilities.shape[3]
    for lane in range(len(lanes.live)):
        if not lanes.live[lane]:
            continue
        profile = seen.draws[CLASS, lane]
        signal = pick(shares[profile], uniform(streams, lane))
        lanes.shortfall[lane] = lanes.figures[MISREPORTS, lane] = 0.0
        if _best_map(lanes.gains[lane], tolerance, reports):
            values = nature.receiver_values[game_of(nature, lane)]
            fill_stakes(operator, values, n_actions, centred, stakes)
            for held in range(len(reports)):
                effect = swap_gain(operator.cells, stakes, lanes.played[lane], held, reports[held])
                lanes.shortfall[lane] -= effect
            lanes.figures[MISREPORTS, lane] = reports[signal] != signal
            seen.draws[CLASS, lane] = join[reports[signal], others[signal, profile]]


class BestResponse:
    """`report()` turns the drawn class into the reported one, between the halves of a round."""

    def __init__(
        self,
        problem: Problem,
        operator: Operator,
        arrays: tuple[Nature, Lanes, Seen, Array],
        tolerance: float,
    ) -> None:
        classes = problem.classes
        moves = (classes / problem.n_senders, parted(classes), joined(classes))
        scratch = (
            np.zeros(problem.n_signals, dtype=np.int64),
            np.zeros(problem.n_classes * problem.n_actions),
            np.zeros(operator.shares.shape),
        )
        self.report = Bound(_respond, operator, *arrays, tolerance, moves, scratch)

    def arrays(self) -> dict[str, Array]:
        return {}

    def reset(self, lanes: Ints) -> None:
        """This sender keeps nothing between rounds."""
