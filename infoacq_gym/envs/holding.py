"""Many rounds under the mechanisms last played, without a return to Python between them."""

from typing import Any

from infoacq_gym._support.jit import Bound, eagerly, helper, scalar_kernel
from infoacq_gym.model.feedback import Seen
from infoacq_gym.model.tally import Counts, Tally, count_round

from .dynamics import Lanes, Nature, Setup, close_lanes, draw_round
from .senders.best_response import BestResponse, Liar, tell_lies
from .senders.learning import Crowd, send_and_learn
from .simulator import Simulator

Round = tuple[Setup, Nature, Lanes, Seen, Counts]


@helper
def _finish(arrays: Round, lane: int) -> None:
    setup, nature, lanes, seen, counts = arrays
    close_lanes(setup, nature, lanes, seen, lane, lane + 1)
    count_round(seen, counts, lane)


@scalar_kernel
def _hold(arrays: Round, n_rounds: int) -> None:
    _, nature, lanes, seen, _ = arrays
    for lane in range(len(lanes.live)):
        for _ in range(n_rounds):
            draw_round(nature, lanes, seen, lane)
            _finish(arrays, lane)


@scalar_kernel
def _hold_against_liar(arrays: Round, liar: Liar, n_rounds: int) -> None:
    _, nature, lanes, seen, _ = arrays
    for lane in range(len(lanes.live)):
        for _ in range(n_rounds):
            draw_round(nature, lanes, seen, lane)
            tell_lies(lanes, seen, liar, lane)
            _finish(arrays, lane)


@scalar_kernel
def _hold_against_crowd(arrays: Round, crowd: Crowd, n_rounds: int) -> None:
    _, nature, lanes, seen, _ = arrays
    for lane in range(len(lanes.live)):
        for _ in range(n_rounds):
            draw_round(nature, lanes, seen, lane)
            send_and_learn(nature, lanes, seen, crowd, lane)
            _finish(arrays, lane)


def holder(simulator: Simulator, tally: Tally) -> Any:
    """A function that plays that many more rounds in every lane, and counts them in `tally`.

    All lanes must have played a round, and have that many left.
    """
    arrays = simulator.setup, simulator.nature, simulator.lanes, simulator.seen, tally.state
    if (senders := simulator.senders) is None:
        hold = Bound(_hold, arrays)
    else:
        lying = isinstance(senders, BestResponse)
        hold = Bound(_hold_against_liar if lying else _hold_against_crowd, arrays, senders.state)
    with eagerly():
        hold(0)
    return hold
