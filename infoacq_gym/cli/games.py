"""The commands on one known game: games, solve and audit."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

import infoacq_gym as api
from infoacq_gym._support.checks import InputError, choice
from infoacq_gym._support.files import write_atomically
from infoacq_gym._support.types import Floats
from infoacq_gym.rules.words import decision, likeliest_classes

from .common import AsJson, DeviationsOption, from_json, print_json, print_table

GameArgument = Annotated[
    str | None, typer.Argument(metavar="GAME", help="A preset, or a JSON or TOML file.")
]
GameOption = Annotated[str | None, typer.Option("--game", help="The same as GAME.")]


def games(as_json: AsJson = False) -> None:
    """List the preset games."""
    presets = {name: api.load_game(name) for name in api.preset_names()}
    if as_json:
        print_json({name: game.to_dict() for name, game in presets.items()})
        return
    rows = (
        (name, g.n_senders, g.n_states, g.n_signals, g.n_classes, ", ".join(g.actions))
        for name, g in presets.items()
    )
    print_table(["game", "senders", "states", "signals", "classes", "actions"], rows, (0, 5))


def _arguments(usage: str, *given: str | None) -> list[str]:
    values = [value for value in given if value is not None]
    if len(values) != usage.count(" "):
        raise InputError(f"Write: infoacq {usage}. `infoacq games` lists the presets.")
    return values


def _print_mechanism(game: api.Game, mechanism: Floats) -> None:
    shown = likeliest_classes(game, 60)
    chances = game.joint.sum(axis=0)
    rows = ((*game.classes[c], f"{chances[c]:.2%}", decision(game, mechanism[c])) for c in shown)
    head = [*(f"reports of\n{signal}" for signal in game.signals), "how often", "decision"]
    print_table(head, rows, left=(len(head) - 1,))
    if len(shown) < game.n_classes:
        print(
            f"These are the {len(shown)} likeliest of {game.n_classes:,} classes. --json has all."
        )


def solve(
    source: GameArgument = None,
    game: GameOption = None,
    deviations: DeviationsOption = None,
    epsilon: Annotated[float, typer.Option(help="The most that a lie may gain.")] = 0.0,
    out: Annotated[Path | None, typer.Option(help="Save the rule as CSV, for audit too.")] = None,
    plot: Annotated[
        Path | None, typer.Option(help="Plot value against epsilon and senders: PNG, PDF or SVG.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Print the best rule under which no lie pays."""
    (source,) = _arguments("solve GAME", game, source)
    loaded, lies = api.load_game(source), from_json("--deviations", deviations) or "ex_interim"
    kind = plot and choice("ending of --plot:", plot.suffix.lower(), (".png", ".pdf", ".svg"))
    if out is not None and out.exists() and Path(source).exists() and out.samefile(source):
        raise InputError(f"--out would overwrite the game {source}. Give another name.")
    best = api.solve(loaded, lies, epsilon)
    if out is not None:
        api.save_mechanism(loaded, best.mechanism, out)
    if plot is not None and kind:
        from infoacq_gym._support.plots import image_bytes
        from infoacq_gym.solver.value_plots import value_figure

        write_atomically(plot, image_bytes(value_figure(loaded, lies, epsilon), kind[1:]))
    if as_json:
        layout = {"signals": loaded.signals, "actions": loaded.actions}
        layout |= {"classes": loaded.classes.tolist(), "mechanism": best.mechanism.tolist()}
        print_json({"value": best.value, "upper_bound": best.upper_bound} | layout)
        return
    _print_mechanism(loaded, best.mechanism)
    print(f"Value: {best.value:.9f}. No rule under which a lie gains at most {epsilon:g}", end=" ")
    print(f"is worth more than {best.upper_bound:.9f}.")
    for path in filter(None, (out, plot)):
        print(f"Wrote {path}")


def audit(
    source: GameArgument = None,
    rule: Annotated[
        str | None,
        typer.Argument(
            metavar="RULE",
            help="plurality, unanimity, K-of-N such as 2-of-3, or a CSV or JSON file. "
            "Add :SIGNAL to say which reports unanimity or K-of-N counts.",
        ),
    ] = None,
    game: GameOption = None,
    mechanism: Annotated[
        str | None, typer.Option("--rule", "--mechanism", help="The same as RULE.")
    ] = None,
    deviations: DeviationsOption = None,
    as_json: AsJson = False,
) -> None:
    """Say whether a lie pays under a rule, and what the rule is worth."""
    source, rule = _arguments("audit GAME RULE", game, source, rule, mechanism)
    loaded, lies = api.load_game(source), from_json("--deviations", deviations) or "ex_interim"
    table = api.load_mechanism(loaded, from_json("RULE", rule))
    found = api.audit(loaded, table, lies)
    optimum = api.solve(loaded, lies).value
    if as_json:
        print_json(asdict(found) | {"optimum": optimum, "mechanism": table.tolist()})
        return
    _print_mechanism(loaded, table)
    if found.violation > 0 and found.deviation != tuple(range(loaded.n_signals)):
        print(f"A lie pays: a sender gains {found.violation:.6g} a round if it chooses to")
        print(f"{found.lie}, while the others tell the truth.")
    else:
        scope = "" if lies in ("ex_interim", "all") else f" among the deviations {lies}"
        print(f"No lie pays{scope}: the rule is incentive compatible.")
    print(f"If all tell the truth, the rule is worth {found.value:.6f} to the receiver.")
    print(f"The best incentive-compatible rule is worth {optimum:.6f}.")
