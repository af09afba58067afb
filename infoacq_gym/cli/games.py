"""The commands on one known game: games, solve and audit."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

import infoacq_gym as api
from infoacq_gym._support.checks import InputError, choice, whole
from infoacq_gym._support.files import write_atomically
from infoacq_gym.model.game import names_roles, unseen_classes
from infoacq_gym.model.loading import deviations_in
from infoacq_gym.solver.audit import audit_table, rule_table

from . import findings
from .common import AsJson, DeviationsOption, from_json, print_json, print_table
from .outputs import PLOT, RULE, Force, check_output

GameArgument = Annotated[
    str | None, typer.Argument(metavar="GAME", help="A preset, or a JSON or TOML file.")
]
GameOption = Annotated[str | None, typer.Option("--game", help="The same as GAME.")]
Phase = Annotated[int | None, typer.Option(help="Of a shifting game, counted from 0.")]


def games(
    as_json: AsJson = False,
    suite: Annotated[str | None, typer.Option(help="List this suite's games instead.")] = None,
) -> None:
    """List the preset games, or a suite's."""
    if suite is None:
        found, groups = {name: api.load_game(name) for name in api.preset_names()}, dict[str, str]()
    else:
        from infoacq_gym.benchmarks.sweeps.reading import games_of

        found, groups = games_of(suite)
    if as_json:
        print_json({name: game.to_dict() for name, game in found.items()})
        return
    head, rows = ["game", "senders", "states", "signals", "classes", "actions"], []
    for name, game in found.items():
        sizes = "+".join(map(str, game.role_sizes)), game.n_states, game.n_signals, game.n_classes
        row = [name, *sizes, ", ".join(game.actions)]
        rows.append([*row, groups[name]] if name in groups else row)
    print_table([*head, "group"] if groups else head, rows, (0, 5, 6))


def _arguments(usage: str, *given: str | None) -> list[str]:
    values = [value for value in given if value is not None]
    if len(values) != usage.count(" "):
        raise InputError(f"Write: infoacq {usage}. `infoacq games` lists the presets.")
    return values


def _phase_of(source: str, phase: int | None) -> api.Game:
    game = api.load_game(source)
    if phase is None:
        return game
    if phase and len(game.phases) == 1:
        raise InputError(f"{source} does not shift. Leave --phase out.")
    return game.phases[whole("--phase", phase, least=0, most=len(game.phases) - 1)]


def solve(
    source: GameArgument = None,
    game: GameOption = None,
    deviations: DeviationsOption = None,
    epsilon: Annotated[
        float,
        typer.Option(
            help="The most that one swap of a signal may gain. A sender's whole map of signals to "
            "reports may gain the sum over its signals, unless --deviations is all."
        ),
    ] = 0.0,
    out: Annotated[Path | None, typer.Option(help="Save the rule as CSV, for audit too.")] = None,
    plot: Annotated[
        Path | None, typer.Option(help="Plot the value, and a rule for roles: PNG, PDF or SVG.")
    ] = None,
    force: Force = False,
    confidence: Annotated[
        float | None,
        typer.Option(
            help="For a fitted game: how surely the rule is IC on new items. The default is 0.95 "
            "if the senders want something else. 0 gives the fitted game's exact optimum."
        ),
    ] = None,
    phase: Phase = None,
    as_json: AsJson = False,
) -> None:
    """Print the best rule under which no lie pays."""
    (source,) = _arguments("solve GAME", game, source)
    loaded, lies = _phase_of(source, phase), from_json("--deviations", deviations) or "ex_interim"
    kind = plot and choice("ending of --plot:", plot.suffix.lower(), (".png", ".pdf", ".svg"))
    for path, written in ((out, RULE), (plot, PLOT)):
        if path is not None:
            check_output(path, written, [source], force=force)
    if out and plot and out.expanduser().resolve() == plot.expanduser().resolve():
        raise InputError("--out and --plot name the same file. Give each its own.")
    best = api.solve(loaded, lies, epsilon, confidence=confidence)
    if out is not None:
        api.save_mechanism(loaded, best.mechanism, out)
    if plot is not None and kind:
        from infoacq_gym._support.plots import image_bytes
        from infoacq_gym.solver.value_plots import value_figure

        figure = value_figure(loaded, lies, epsilon, best.mechanism)
        write_atomically(plot, image_bytes(figure, kind[1:]))
    map_gain = None
    if epsilon:
        map_gain = api.audit(loaded.replace(evidence=None), best.mechanism).map_gain
    if as_json:
        layout: dict[str, Any] = {"signals": loaded.signals, "actions": loaded.actions}
        layout |= {"classes": loaded.classes.tolist(), "mechanism": best.mechanism.tolist()}
        layout |= {"never_seen": np.flatnonzero(unseen_classes(loaded)).tolist()}
        if names_roles(loaded):
            layout["roles"] = [role.name for role in loaded.roles]
        print_json(_stated(vars(best) | {"map_gain": map_gain}) | layout)
        return
    findings.print_mechanism(loaded, best.mechanism)
    findings.print_solution(loaded, best, epsilon, map_gain)
    findings.print_context(loaded, best.mechanism, lies)
    for path in filter(None, (out, plot)):
        print(f"Wrote {path}")


def audit(
    source: GameArgument = None,
    rule: Annotated[
        str | None,
        typer.Argument(
            metavar="RULE",
            help="best, plurality, unanimity, K-of-N such as 2-of-3, mean-at-least-6, or a CSV or "
            "JSON file. Add :SIGNAL to say which reports unanimity or K-of-N counts.",
        ),
    ] = None,
    game: GameOption = None,
    mechanism: Annotated[
        str | None, typer.Option("--rule", "--mechanism", help="The same as RULE.")
    ] = None,
    deviations: DeviationsOption = None,
    phase: Phase = None,
    as_json: AsJson = False,
) -> None:
    """Say whether a lie pays under a rule, and what the rule is worth."""
    source, rule = _arguments("audit GAME RULE", game, source, rule, mechanism)
    loaded, lies = _phase_of(source, phase), from_json("--deviations", deviations) or "ex_interim"
    given, checked = from_json("RULE", rule), deviations_in(loaded, lies)
    table, typed = rule_table(loaded, given, checked), given is not rule or Path(rule).is_file()
    found = audit_table(loaded, table, checked, typed)
    optimum = api.solve(loaded.replace(evidence=None), lies).value
    if as_json:
        print_json(_stated(asdict(found)) | {"optimum": optimum, "mechanism": table.tolist()})
        return
    findings.print_mechanism(loaded, table)
    findings.print_audit(loaded, found, lies, optimum)
    findings.print_context(loaded, table, lies)


def _stated(fields: dict[str, Any]) -> dict[str, Any]:
    return {key: x for key, x in fields.items() if x is not None and x is not False}
