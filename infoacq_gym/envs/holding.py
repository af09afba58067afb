"""Many rounds under the mechanisms last played, without a return to Python between them."""

from typing import Any

from infoacq_gym._support.jit import Bound, eagerly, helper, scalar_kernel
from infoacq_gym.model.feedback import Seen
from infoacq_gym.model.tally import Counts, Tally, count_round

from .accounts import keep_accounts, read_sums, repeat_round, write_sums
from .dynamics import act_unwatched, close_lanes, draw_round
from .lanes import Lanes, Nature, Setup
from .senders.best_response import BestResponse, Liar, tell_lies
from .senders.learning import Crowd, send_and_learn
from .simulator import Simulator

Round = tuple[Setup, Nature, Lanes, Seen, Counts]


def round_of(simulator: Simulator, tally: Tally) -> Round:
    return simulator.setup, simulator.nature, simulator.lanes, simulator.seen, tally.state


@helper
def _pass_rounds(lanes: Lanes, lane: int, n_rounds: int) -> None:
    lanes.rounds[lane] += n_rounds
    lanes.lifetime[lane] += n_rounds


@helper
def finish_round(arrays: Round, lane: int, last: bool) -> None:
    """Close and count a lane's round. Only the `last` of a stretch is observed."""
    setup, nature, lanes, seen, counts = arrays
    if last:
        close_lanes(setup, nature, lanes, seen, lane, lane + 1)
    else:
        keep_accounts(setup, lanes, lane, lane + 1)
        act_unwatched(setup, nature, lanes, seen, lane)
        _pass_rounds(lanes, lane, 1)
    count_round(seen, counts, lane)


@scalar_kernel
def _hold(arrays: Round, n_rounds: int) -> None:
    setup, nature, lanes, seen, counts = arrays
    for lane in range(len(lanes.live) if n_rounds else 0):
        sums = read_sums(lanes, lane)
        for t in range(lanes.rounds[lane], lanes.rounds[lane] + n_rounds - 1):
            sums = repeat_round(sums, t)
            draw_round(nature, lanes, seen, lane)
            act_unwatched(setup, nature, lanes, seen, lane)
            count_round(seen, counts, lane)
        write_sums(lanes, lane, sums)
        _pass_rounds(lanes, lane, n_rounds - 1)
        draw_round(nature, lanes, seen, lane)
        finish_round(arrays, lane, True)


@scalar_kernel
def _hold_against_liar(arrays: Round, liar: Liar, n_rounds: int) -> None:
    _, nature, lanes, seen, _ = arrays
    for lane in range(len(lanes.live)):
        for done in range(n_rounds):
            draw_round(nature, lanes, seen, lane)
            tell_lies(lanes, seen, liar, lane)
            finish_round(arrays, lane, done + 1 == n_rounds)


@scalar_kernel
def _hold_against_crowd(arrays: Round, crowd: Crowd, n_rounds: int) -> None:
    _, nature, lanes, seen, _ = arrays
    for lane in range(len(lanes.live)):
        for done in range(n_rounds):
            draw_round(nature, lanes, seen, lane)
            send_and_learn(nature, lanes, seen, crowd, lane)
            finish_round(arrays, lane, done + 1 == n_rounds)


def holder(simulator: Simulator, tally: Tally) -> Any:
    """A function that plays that many more rounds in every lane, and counts them in `tally`.

    All lanes must have played a round, and have that many left.
    """
    arrays = round_of(simulator, tally)
    if (senders := simulator.senders) is None:
        hold = Bound(_hold, arrays)
    else:
        lying = isinstance(senders, BestResponse)
        hold = Bound(_hold_against_liar if lying else _hold_against_crowd, arrays, senders.state)
    with eagerly():
        hold(0)
    return hold
