"""One sender, or all of them together, who see the mechanism and tell its most profitable lies."""

from typing import NamedTuple

import numpy as np

from infoacq_gym._support.jit import Bound, helper, kernel
from infoacq_gym._support.streams import pick, uniform
from infoacq_gym._support.types import Array, Floats, Ints
from infoacq_gym.envs.lanes import MISREPORTS, Lanes, Nature, game_of
from infoacq_gym.model.classes import joined, parted
from infoacq_gym.model.deviations import Operator, build_operator, holdings
from infoacq_gym.model.feedback import CLASS, Seen
from infoacq_gym.model.gains import fill_stakes, swap_gains, violation_of
from infoacq_gym.model.problem import Problem


class Liar(NamedTuple):
    """A coalition acts as one sender whose signal is the class."""

    operator: Operator
    tolerance: float
    classes: Ints  # [class, signal of a single sender]
    shares: Floats  # [class, signal]: the chance that the liar holds it
    others: Ints  # [signal, class]
    join: Ints  # [signal, others]
    streams: Array  # uint64 [lane]
    reports: Ints  # [lane, signal]: its strategy under the mechanism played
    centred: Floats  # [class * action], scratch like the rest
    stakes: Floats
    gains: Floats


@helper
def _best_map(gains: Floats, tolerance: float, reports: Ints) -> None:
    """Fill reports [signal] from gains [held, report], if they gain over `tolerance` in all."""
    total = 0.0
    for held in range(len(reports)):
        best, reports[held] = 0.0, held
        for report in range(len(reports)):
            if gains[held, report] > best + 1e-15:  # rounding noise is no reason to lie
                best, reports[held] = gains[held, report], report
        total += best
    for held in range(len(reports) if total <= tolerance else 0):
        reports[held] = held


@helper
def _choose(nature: Nature, lanes: Lanes, liar: Liar, lane: int) -> None:
    """Set the strategy for a new mechanism, and what it takes from the receiver."""
    game, n_actions = game_of(nature, lane), nature.utilities.shape[3]
    operator, stakes, played, reports = (
        liar.operator,
        liar.stakes,
        lanes.played[lane],
        liar.reports[lane],
    )
    fill_stakes(operator, nature.sender_values[game], n_actions, liar.centred, stakes)
    violation_of(operator, stakes, played, liar.gains)
    _best_map(liar.gains, liar.tolerance, reports)
    fill_stakes(operator, nature.receiver_values[game], n_actions, liar.centred, stakes)
    lanes.shortfall[lane] = 0.0
    for held in range(len(reports)):
        lanes.shortfall[lane] -= swap_gains(operator.cells, stakes, played, held, reports[held])[0]


@helper
def tell_lies(lanes: Lanes, seen: Seen, liar: Liar, lane: int) -> None:
    """Turn a lane's drawn class into the reported one, with as few lies as that takes."""
    profile = seen.draws[CLASS, lane]
    signal = pick(liar.shares[profile], uniform(liar.streams, lane))
    reported = liar.join[liar.reports[lane, signal], liar.others[signal, profile]]
    lies = 0
    for held in range(liar.classes.shape[1]):
        lies += max(liar.classes[profile, held] - liar.classes[reported, held], 0)
    seen.draws[CLASS, lane], lanes.figures[MISREPORTS, lane] = reported, lies


@kernel
def _respond(nature: Nature, lanes: Lanes, seen: Seen, liar: Liar) -> None:
    for lane in range(len(lanes.live)):
        if lanes.live[lane]:
            if lanes.changed[lane]:
                _choose(nature, lanes, liar, lane)
            tell_lies(lanes, seen, liar, lane)


class BestResponse:
    """`report()` turns the drawn class into the reported one, between the halves of a round."""

    def __init__(
        self,
        problem: Problem,
        arrays: tuple[Nature, Lanes, Seen, Array],
        tolerance: float,
        deviations: str,
    ) -> None:
        operator = build_operator(problem.classes, problem.n_actions, deviations)
        held, n_lanes = holdings(problem.classes, deviations), len(arrays[3])
        self.state = Liar(
            operator,
            tolerance,
            classes=np.array(problem.classes),
            shares=held / held[0].sum(),
            others=parted(held),
            join=joined(held),
            streams=arrays[3],
            reports=np.zeros((n_lanes, held.shape[1]), dtype=np.int64),
            centred=np.zeros(problem.n_classes * problem.n_actions),
            stakes=np.zeros(operator.shares.shape),
            gains=np.zeros((held.shape[1],) * 2),
        )
        self.report = Bound(_respond, *arrays[:3], self.state)

    def arrays(self) -> dict[str, Array]:
        return {}

    def reset(self, lanes: Ints) -> None:
        """It keeps nothing but what follows from the mechanism."""
