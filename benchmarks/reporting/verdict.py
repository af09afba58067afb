"""Who won a board, by what factor, and how surely."""

import math

from infoacq_gym._support.types import Floats

from .scores import Board, Row, figure_text
from .statistics import bootstrap, ratio

ZERO = 5e-4  # what the tables print as 0


def _paired(winner: Row, other: Row) -> tuple[Floats, Floats]:
    shared = set(winner.seeds) & set(other.seeds)
    own, rival = (
        row.finals["loss"][[seed in shared for seed in row.seeds]].sum(axis=1)
        for row in (winner, other)
    )
    return own, rival


def _is_clear(winner: Row, other: Row) -> bool:
    own, rival = _paired(winner, other)
    return len(own) > 1 and bool(bootstrap(rival - own)[1] > ZERO)


def _factor(value: float) -> str:
    return "∞" if value > 1e12 else figure_text(value)


def _against(winner: Row, other: Row, role: str) -> str:
    own, rival = _paired(winner, other)
    who = f"{other.agent}, {role},"
    if not len(own):
        return f"{who} shares no seed with it."
    if set(winner.seeds) != set(other.seeds):
        who = f"On the seeds that both have, {who}"
    seeds = f"and lost more in {(rival > own + ZERO).sum():,} of {len(own):,} seeds"
    if own.mean() < ZERO:
        return f"{who} has a loss of {figure_text(rival.mean())}, {seeds}."
    factor, low, high = ratio(rival, own)
    interval = "" if math.isnan(low) else f" (95% interval {_factor(low)} to {_factor(high)})"
    return f"{who} has {_factor(factor)} times its loss{interval}, {seeds}."


def verdict(board: Board) -> list[str]:
    """A headline, and then a sentence for each comparison."""
    ranked = [row for row in board.rows if row.rank]
    if not ranked:
        return ["No agent is ranked, since none learned online and finished its runs."]
    winner, loss = ranked[0], figure_text(ranked[0].estimates["loss"].mean)
    if len(ranked) == 1:
        return [f"{winner.agent} is the only ranked agent, with a loss of {loss}."]
    if len(winner.seeds) == 1:
        headline = f"{winner.agent} has the least loss, {loss}, but one seed gives no interval."
    elif all(_is_clear(winner, other) for other in ranked[1:]):
        headline = f"{winner.agent} wins, with a loss of {loss}."
    else:
        headline = (
            f"{winner.agent} has the least loss, {loss}, but these seeds show no clear winner."
        )
    lines = [headline]
    for row in ranked[1:]:
        roles = ["the runner-up"] * (row is ranked[1])
        roles += ["the paper's learner"] * (row.agent == board.reference)
        lines += [_against(winner, row, " and ".join(roles))] if roles else []
    if len({tuple(row.seeds) for row in ranked}) > 1:
        lines.append("The agents played different seeds, and each is ranked on its own.")
    if 1 < len(winner.seeds) < 10:
        lines.append("With fewer than ten seeds, intervals are too narrow.")
    return lines
