"""Who won a board, by how much, and how surely."""

import math

from infoacq_gym._support.checks import listed
from infoacq_gym._support.types import Floats
from infoacq_gym.benchmarks.results.conditions import LANES_APART
from infoacq_gym.benchmarks.results.manifest import RECORDED, Manifest
from infoacq_gym.benchmarks.results.names import SHARES_STATE

from .foresight import too_good
from .scores import MEASURES, ZERO, Board, Row, figure_text
from .statistics import bootstrap, ratio

MANY_GAMES = 8  # from which the games are resampled too
# If more games than this each make over half of a lead, the lead is just small.
MOST_NAMED = 3


def _paired(board: Board, winner: Row, other: Row) -> tuple[Floats, Floats]:
    """Both scores by [seed, game], on the seeds that both have."""
    shared = set(winner.seeds) & set(other.seeds)
    own, rival = (
        row.finals[board.score][[seed in shared for seed in row.seeds]] for row in (winner, other)
    )
    return own, rival


def _holds_across_seeds(board: Board, winner: Row, other: Row) -> bool:
    own, rival = _paired(board, winner, other)
    return len(own) > 1 and bool(bootstrap((rival - own).sum(axis=1))[1] > ZERO)


def _holds_across_games(board: Board, winner: Row, other: Row) -> bool:
    own, rival = _paired(board, winner, other)
    return len(board.games) < MANY_GAMES or bool(bootstrap((rival - own).mean(axis=0))[1] > 0)


def _by_game(board: Board, winner: Row, other: Row) -> str:
    own, rival = _paired(board, winner, other)
    if len(board.games) == 1 or not len(own):
        return ""
    leads = (rival - own).mean(axis=0)
    text = f" {winner.agent} is better on {(leads > ZERO).sum():,} of {len(leads):,} games"
    if n_level := (abs(leads) <= ZERO).sum():
        text += f" and level on {n_level:,}"
    if len(leads) == 2 or leads.sum() <= 2 * ZERO:
        return f"{text}."
    large = [game for game, lead in zip(board.games, leads, strict=True) if lead > leads.sum() / 2]
    if len(large) == 1:
        share = "all" if leads.max() >= leads.sum() else "most"
        text += f", and {large[0]} alone makes {share} of the difference"
    elif 1 < len(large) <= MOST_NAMED:
        text += f", and {' and '.join(large)} each make over half of the difference"
    return f"{text}."


def _factor(value: float) -> str:
    return "∞" if value > 1e12 else figure_text(value)


def _against(board: Board, winner: Row, other: Row, role: str) -> str:
    own, rival = (scores.sum(axis=1) for scores in _paired(board, winner, other))
    who, measure = f"{other.agent}, {role},", MEASURES[board.score]
    if not len(own):
        return f"{who} shares no seed with it."
    if set(winner.seeds) != set(other.seeds):
        who = f"On the seeds that both have, {who}"
    seeds = f"and lost more in {(rival > own + ZERO).sum():,} of {len(own):,} seeds"
    if len(own) == 1:
        seeds = "on the one seed"
    if own.mean() < ZERO or min(own.min(), rival.min()) < 0:  # a factor would mean nothing
        return f"{who} has a {measure} of {figure_text(rival.mean())}, {seeds}."
    factor, low, high = ratio(rival, own)
    interval = "" if math.isnan(low) else f" (95% interval {_factor(low)} to {_factor(high)})"
    return f"{who} has {_factor(factor)} times its {measure}{interval}, {seeds}."


def _outcome(board: Board, ranked: list[Row], doubted: bool) -> list[str]:
    winner, measure = ranked[0], MEASURES[board.score]
    figure = figure_text(winner.estimates[board.score].mean)
    if len(ranked) == 1:
        return [f"{winner.agent} is the only ranked agent, with a {measure} of {figure}."]
    headline = f"{winner.agent} has the least {measure}, {figure}, but"
    if len(tied := [row.agent for row in ranked if row.rank == 1]) > 1:
        headline = f"{', '.join(tied[:-1])} and {tied[-1]} tie for the least {measure}, {figure}."
    elif doubted:
        headline += " it is too good to have learned."
    elif winner.shares_state:
        headline += f" it {SHARES_STATE}, so one seed may have learned from another."
    elif len(winner.seeds) == 1:
        headline += " one seed gives no interval."
    elif not all(_holds_across_seeds(board, winner, other) for other in ranked[1:]):
        headline += " these seeds show no clear winner."
    elif not all(_holds_across_games(board, winner, other) for other in ranked[1:]):
        headline += " another choice of such games could give another winner."
    else:
        headline = f"{winner.agent} wins, with a {measure} of {figure}."
    lines = [headline]
    for row in ranked[len(tied) :]:
        roles = ["the runner-up"] if row is ranked[len(tied)] else []
        if row.agent == board.reference:
            roles.append("the paper's learner")
        if roles:
            against = _against(board, winner, row, " and ".join(roles))
            lines.append(against + _by_game(board, winner, row))
    by_loss = [row.agent for row in sorted(ranked, key=lambda row: row.estimates["loss"].mean)]
    if by_loss != [row.agent for row in ranked]:
        lines.append(f"By loss, which assumes the truth, the order differs: {'; '.join(by_loss)}.")
    if len({tuple(row.seeds) for row in ranked}) > 1:
        lines.append(
            "The agents played different seeds, and each is ranked by the mean over its own."
        )
    if 1 < len(winner.seeds) < 10:
        lines.append("With fewer than ten seeds, intervals are too narrow.")
    return lines


def verdict(board: Board, manifest: Manifest) -> list[str]:
    """A headline, a sentence for each comparison, and what a referee should know."""
    ranked = [row for row in board.rows if row.rank]
    known = {row.agent: too_good(board, row, manifest) for row in ranked}
    if ranked:
        lines = _outcome(board, ranked, doubted=bool(known[ranked[0].agent]))
    elif board.unranked:
        who = "none" if not board.rows else "none that learned online"
        lines = [f"No agent is ranked, since {who} has played every game on one seed."]
    else:
        lines = ["No agent is ranked. The remark beside each name says why."]
    lines += [
        f"{agent} is too good to have learned {listed(games, 60)}: it may know the game, or have "
        "guessed well. Check it on a generated suite with --redraw."
        for agent, games in known.items()
        if games
    ]
    lines += [
        f"{row.agent} is not the built-in agent of that name."
        for row in board.rows
        if row.is_borrowed
    ]
    draws = [draw for game, draw in manifest.get("draws", {}).items() if game in board.games]
    if draws:
        which = "The" if len(draws) == len(board.games) else f"Only {len(draws)} of the"
        numbers = ", ".join(map(str, sorted(set(draws))))
        lines.append(f"{which} games were drawn anew: draw {numbers}.")
    names = {run["given_name"] for run in board.runs.values()}
    if recorded := sorted(name for name in names if manifest["agents"].get(name) == RECORDED):
        lines.append(
            f"Whether a recorded agent is online is its author's statement: {', '.join(recorded)}."
        )
    if any(row.on_other_lanes for row in board.rows):
        lines.append(LANES_APART)
    return lines
