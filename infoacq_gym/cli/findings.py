"""What solve and audit tell a person, with no more digits than the data carry."""

import math

import numpy as np

import infoacq_gym as api
from infoacq_gym._support.types import Floats
from infoacq_gym.model.deviations import covers_every_map
from infoacq_gym.model.equilibrium import LIE_TOLERANCE
from infoacq_gym.model.game import names_roles, unseen_classes
from infoacq_gym.rules.words import (
    NEVER_SEEN,
    class_cells,
    class_titles,
    decision,
    likeliest_classes,
    strategies_in_words,
)
from infoacq_gym.solver.confidence import Interval, has_conflict

from .common import print_table

MOST_COALITION_CLASSES = 60  # beyond these, a coalition's LP is worked out only on request
_INFERRED = (
    "The game's states were inferred from agreement, with no gold to check them. If the senders err"
    "\ntogether, these values are too high and a lie may pay, however many items there were."
)
_IN_SAMPLE = "It was chosen on these items, so expect less on new ones."


def figure(game: api.Game, value: float, interval: Interval | None, exact: str) -> str:
    """On a fitted game, to about the size of its error and with its interval."""
    if game.inferred:
        return f"{value:z.3f} (inferred)"
    if game.evidence is None:
        return format(value, exact)
    width = 0.0 if interval is None else interval[1] - interval[0]
    width = width if width > 1e-9 else game.evidence.n_items**-0.5
    digits = min(max(1 - math.floor(math.log10(width / 2) + 0.3), 1), 6)
    if interval is None:
        return f"{value:z.{digits}f}"
    return "{:z.{d}f} (95% interval {:z.{d}f} to {:z.{d}f})".format(value, *interval, d=digits)


def _assuming(game: api.Game) -> str:
    """What any claim about more than the fitted items rests on."""
    alike = "" if names_roles(game) else " the senders are alike,"
    alike = alike if game.correlated else " the senders are alike and err independently,"
    return f"If new items are like these,{alike} and the utilities are as stated,"


def _liar(game: api.Game, name: str | None) -> str:
    if name is None:
        return "a sender"
    alone = any((role.name, role.n_senders) == (name, 1) for role in game.roles)
    return f'"{name}"' if alone else f'a sender of the role "{name}"'


def print_mechanism(game: api.Game, mechanism: Floats) -> None:
    shown, chances = likeliest_classes(game, 60), game.joint.sum(axis=0)
    unseen = unseen_classes(game)
    percent = ".2%" if game.evidence is None else ".1%"
    rows = (
        (
            *class_cells(game, c),
            NEVER_SEEN if unseen[c] else format(chances[c], percent),
            decision(game, mechanism[c]),
        )
        for c in shown
    )
    titles = (
        t.replace(": ", ":\n") if names_roles(game) else f"reports of\n{t}"
        for t in class_titles(game)
    )
    head = [*titles, "how often", "decision"]
    print_table(head, rows, left=(len(head) - 1,))
    if len(shown) < game.n_classes:
        print(
            f"These are the {len(shown)} likeliest of {game.n_classes:,} classes. --json has all."
        )


def print_solution(
    game: api.Game, best: api.Solution, epsilon: float, map_gain: float | None
) -> None:
    value = figure(game, best.value, best.value_interval, ".9f")
    if game.evidence is None:
        print(f"Value: {value}. No rule under which a lie gains at most {epsilon:g}", end=" ")
        print(f"is worth more than {figure(game, best.upper_bound, None, '.9f')}.")
    else:
        print(f"Value: {value}. {_IN_SAMPLE}")
        _print_sampling_error(game, best)
    if map_gain is not None:
        print(f"A sender's best whole map of signals to reports gains {map_gain:.6g}.")
    if best.equilibrium_strategies or best.equilibrium_obstacle:
        _print_equilibrium(game, best)


def _has_liars(game: api.Game, found: api.Audit | api.Solution) -> bool:
    return any(
        reports != tuple(range(game.n_signals)) for reports in found.equilibrium_strategies or ()
    )


def _print_equilibrium(game: api.Game, found: api.Audit | api.Solution) -> None:
    if found.equilibrium_value is None or found.equilibrium_strategies is None:
        print(f"Its value in equilibrium cannot be computed.\n{found.equilibrium_obstacle}")
    elif not _has_liars(game, found):
        print("In equilibrium all tell the truth, so it keeps that value. Senders ignore a gain")
        print(f"of up to {LIE_TOLERANCE:g}.")
    else:
        value = figure(game, found.equilibrium_value, None, ".6f")
        print(f"Once all senders respond, it is worth {value}. In that equilibrium,")
        lines = strategies_in_words(game, found.equilibrium_strategies)
        print(*(f"  {line}" for line in lines), sep=";\n", end=".\n")
        if names_roles(game):
            print("Roles respond in the game's order. Another order may give another equilibrium.")


def _print_sampling_error(game: api.Game, best: api.Solution) -> None:
    if best.cost_of_caution is not None:
        chance = f"a chance of about {best.confidence:g}"
        print(f"{_assuming(game)}\nit is incentive compatible with {chance}.")
        cost = figure(game, best.cost_of_caution, None, "")
        print(f"That caution costs {cost} against the fitted game's optimum: see --confidence 0.")
        if np.ptp(best.mechanism, axis=0).max() < 1e-9 < best.cost_of_caution:
            print("The rule ignores the reports, since the items are too few to show that a better")
            print("one is IC. A rare label is often the cause. Fit more items, or merge labels.")
    elif not has_conflict(game):
        print("The senders want what the receiver wants, so a lie that pays would help her too.")
    elif best.violation_interval is not None:
        most = figure(game, best.violation_interval[1], best.violation_interval, "").split()[0]
        print("It is the best for the fitted game, which has sampling error.")
        print(f"{_assuming(game)}\na lie may gain up to {most}.")


def print_audit(game: api.Game, found: api.Audit, lies: object, optimum: float) -> None:
    gain = figure(game, found.violation, found.violation_interval, ".6g")
    among = "" if covers_every_map(lies) else f" among the deviations {lies}"
    if found.violation > 0 and found.deviation != tuple(range(len(found.deviation))):
        if lies == "collusion":
            print(f"A lie pays: a coalition gains {gain} a round if it chooses to\n{found.lie}.")
        else:
            print(f"A lie pays: {_liar(game, found.role)} gains {gain} a round if it chooses to")
            print(f"{found.lie}, while the others tell the truth.")
    else:
        scope = ", even for a coalition" if lies == "collusion" else among
        limit = ", up to the rounding of its file" if found.rounding > 0 else ""
        claim = "" if among else ": the rule is incentive compatible"
        print(f"No lie pays{scope}{claim}{limit}.")
        if found.violation_interval is not None:
            print("That holds on the fitted game, which has sampling error.")
            print(f"{_assuming(game)}\nthe best lie gains {gain}.")
    if found.map_gain and not found.rounding and lies != "all":
        whole = figure(game, found.map_gain, None, ".6g")
        print(f"A sender's best whole map of signals to reports gains {whole}.")
    value = figure(game, found.value, found.value_interval, ".6f")
    print(f"If all tell the truth, the rule is worth {value} to the receiver.")
    _print_equilibrium(game, found)
    if found.rounding and _has_liars(game, found):
        print("The rounding is enough to start these lies. Give the rule's file more digits.")
    kind = "collusion-proof" if lies == "collusion" else "incentive-compatible"
    caveat = "" if game.evidence is None else f" {_IN_SAMPLE}"
    best = f"rule under which no lie pays{among}" if among else f"{kind} rule"
    print(f"The best {best} is worth {figure(game, optimum, None, '.6f')}.{caveat}")


def print_context(game: api.Game, mechanism: Floats, lies: object) -> None:
    """What a coalition could do, and what a fitted game assumes."""
    may_collude = game.n_senders > 1 and game.sender_utility is not None
    if lies != "collusion" and may_collude and game.n_classes <= MOST_COALITION_CLASSES:
        found = api.audit(game.replace(evidence=None), mechanism, "collusion")
        gain, best = (
            figure(game, x, None, ".4f") for x in (found.violation, found.value + found.regret)
        )
        print(f"Senders who collude gain {gain} under this rule.", end=" ")
        print(f"The best collusion-proof rule is worth {best}.")
    if game.inferred:
        print(f"\n{_INFERRED}")
    if game.evidence is None:
        return
    kind = "correlated" if game.correlated else "independent"
    senders = "a role for each rater" if names_roles(game) else f"{kind} senders"
    print(f"\nThe game was fitted to {game.evidence.n_items:,} items, with {senders}.")
    print("Its utilities are assumed, not measured. By state and action, they are:")
    print(f"  receiver: {_utility(game, game.receiver_utility)}")
    for role in game.roles if game.sender_utility is None else game.roles[:1]:
        whose = role.name if game.sender_utility is None else "senders"
        print(f"  {whose}: {_utility(game, role.sender_utility)}")
    if "no verdict" not in game.signals:
        print("IC covers false labels. It leaves out a sender who withholds a label or spoils it.")


def _utility(game: api.Game, table: Floats) -> str:
    if table.size > 36:
        return f"a table of {game.n_states} by {game.n_actions} in the game's file"
    rows = (", ".join(f"{x:.3g}" for x in row) for row in table)
    return f"[[{'], ['.join(rows)}]]"
