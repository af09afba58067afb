"""What a benchmark runs: a named suite or a user's TOML file, with options laid over it."""

import itertools
import os
import re
import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from infoacq_gym._support.checks import InputError, choice, unknown, whole
from infoacq_gym._support.files import PathLike, files_in, read_document
from infoacq_gym.benchmarks.results.runs import Key
from infoacq_gym.envs.simulator import SENDERS
from infoacq_gym.model.deviations import Deviations, read_deviations
from infoacq_gym.model.game import Game, content_of
from infoacq_gym.model.loading import load_game, preset_names
from infoacq_gym.model.problem import FEEDBACKS, read_reveal_rate

from .redrawing import redrawn
from .specs import AgentSpec, read_spec

_SUITES = Path(__file__).parent.parent / "suites"
_DEFAULTS: dict[str, Any] = {
    "games": ["jury-3"],
    "agents": ["paper-full", "paper-bandit"],
    "feedback": None,
    "horizon": 10_000,
    "seeds": 8,
    "deviations": "ex_interim",
    "senders": "truthful",
    "groups": {},
    "reveal_rate": 1.0,
}


@dataclass(frozen=True)
class Sweep:
    """Every game meets every pair of spec and feedback, for every kind of sender and rate."""

    games: dict[str, Game]
    pairs: list[tuple[AgentSpec, str]]
    senders: list[str]
    horizon: int
    seeds: list[int]
    deviations: Deviations
    groups: dict[str, str]  # by game, for those that have one
    reveal_rates: dict[str, list[float]]  # by game
    draw: int | None = None  # from which the games were drawn anew

    def specs(self) -> dict[Key, AgentSpec]:
        """What names each set of runs over the seeds, and its spec."""
        cases = itertools.product(self.games, self.pairs, self.senders)
        return {
            Key(game, kind, spec.label, senders, rate): spec
            for game, (spec, kind), senders in cases
            for rate in self.reveal_rates[game]
        }

    def settings(self) -> dict[str, Any]:
        """What a folder's manifest keeps of it, but for the agents."""
        return {
            "horizon": self.horizon,
            "deviations": self.deviations,
            "seeds": self.seeds,
            "groups": self.groups,
            "draws": {} if self.draw is None else dict.fromkeys(self.games, self.draw),
            "games": {name: content_of(game) for name, game in self.games.items()},
        }


def suite_names() -> list[str]:
    """The suites that ship with the package. A name never changes its content.

    Example:
        >>> "presets-v3" in suite_names()
        True
    """
    return sorted(path.stem for path in files_in(_SUITES, "*.toml"))


def read_sweep(
    suite: PathLike | None, given: Mapping[str, Any], redraw: int | None = None
) -> Sweep:
    """Check everything. What is `given` and not None replaces the suite's setting."""
    given = {key: value for key, value in given.items() if value is not None}
    of_suite = _DEFAULTS | ({} if suite is None else _read_suite(suite))
    settings = of_suite | given
    if suite is not None and "agents" not in given:
        _announce_imports(suite, settings["agents"])
    games, groups = _choose_games(of_suite, given.get("games"))
    if redraw is not None:
        new = redrawn(games, groups, redraw := whole("redraw", redraw, least=0))
        games = {str(game.name): game for game in new.values()}
        groups = {str(game.name): groups[name] for name, game in new.items()}
    deviations = {read_deviations(settings["deviations"], game.signals) for game in games.values()}
    if len(deviations) > 1:
        raise InputError("The deviations' signal names stand in other places in these games.")
    seeds = settings["seeds"]
    if not isinstance(seeds, Iterable) or isinstance(seeds, str):
        seeds = range(whole("seeds", seeds, most=1_000_000))
    return Sweep(
        games=games,
        pairs=_pair(read_agents(settings["agents"]), settings["feedback"], "agents" in given),
        senders=_choices("senders", settings["senders"], SENDERS),
        horizon=whole("horizon", settings["horizon"]),
        seeds=sorted({whole("A seed", seed, least=0) for seed in _listed("seeds", seeds)}),
        deviations=deviations.pop(),
        groups=groups,
        reveal_rates=_read_rates(settings["reveal_rate"], games, groups, of_suite["groups"]),
        draw=redraw,
    )


def _announce_imports(suite: PathLike, agents: Any) -> None:
    """A suite file may be someone else's, and importing a module runs its code."""
    targets = (read_spec(agent).target for _, agent in _named("agents", agents))
    for module in dict.fromkeys(t.partition(":")[0] for t in targets if ":" in t):
        print(f"{suite} names code, so the module {module!r} is imported.", file=sys.stderr)


def games_of(suite: PathLike) -> tuple[dict[str, Game], dict[str, str]]:
    """A suite's games by name, and the group of each that has one."""
    return _choose_games(_DEFAULTS | _read_suite(suite), None)


def _choose_games(of_suite: dict[str, Any], chosen: Any) -> tuple[dict[str, Game], dict[str, str]]:
    """The `chosen` games, of which a name stands for the suite's game, or else all the suite's."""
    try:
        offered = _read_games(of_suite["games"])
        groups = _read_groups(of_suite["groups"], offered)
    except InputError:
        if chosen is None:
            raise
        offered, groups = {}, {}  # its games are replaced, so they need not exist
    if chosen is None:
        return offered, groups
    games = _read_games(chosen, offered)
    return games, {n: groups[n] for n in games if n in groups and games[n] == offered[n]}


def _read_suite(suite: PathLike) -> dict[str, Any]:
    path = _SUITES / f"{suite}.toml" if suite in suite_names() else Path(suite)
    if not (path.suffix or path.is_file()):
        raise unknown("suite", str(suite), suite_names(), "Or give a TOML file.")
    settings = read_document(path)
    if not (isinstance(settings, dict) and settings):
        raise InputError(f"{suite} is no suite. Give a TOML file with keys such as games.")
    for key in settings:
        choice(f"key in {suite}:", key, _DEFAULTS)
    if "games" in settings:  # a game's path is relative to the suite's file
        settings["games"] = {
            name: path.parent / game if isinstance(game, str) and _is_path(game) else game
            for name, game in _named("games", settings["games"])
        }
    return settings


def _is_path(game: str) -> bool:
    return game not in preset_names() and bool(Path(game).suffix)


def _is_unknown_word(source: Any) -> bool:
    is_word = isinstance(source, str) and re.fullmatch(r"[\w-]+", source) is not None
    return is_word and source not in preset_names() and not os.path.isfile(source)


def _listed(key: str, value: Any) -> list[Any]:
    single = isinstance(value, str | Mapping) or not isinstance(value, Iterable)
    values = [value] if single else list(value)
    if not values:
        raise InputError(f"{key} is empty. Give at least one.")
    return values


def _named(key: str, value: Any) -> list[tuple[Any, Any]]:
    """Pairs of name and item from a mapping, or of position and item from a list."""
    keys = set(value) if isinstance(value, Mapping) else set()
    is_a_game = keys & {"n_senders", "receiver_utility"} or keys >= {"phases", "starts"}
    if isinstance(value, Mapping) and not is_a_game:
        return _listed(key, value.items())
    return list(enumerate(_listed(key, value)))


def _choices(key: str, value: Any, known: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(choice(key, item, known) for item in _listed(key, value)))


def _read_games(sources: Any, offered: Mapping[str, Game] = {}) -> dict[str, Game]:
    games: dict[str, Game] = {}
    for label, source in _named("games", sources):
        if isinstance(source, str) and source in offered:
            label, source = label if isinstance(label, str) else source, offered[source]
        elif _is_unknown_word(source):
            hint = "Or give a JSON or TOML file, or the --suite that has this game."
            raise unknown("game", source, [*offered, *preset_names()], hint)
        game = load_game(source)
        if not isinstance(label, str):
            is_file = isinstance(source, str | os.PathLike)
            label = game.name or (Path(source).stem if is_file else f"game-{label + 1}")
        if games.setdefault(label, game) != game:
            raise InputError(f'Two different games are called {label!r}. Give one another "name".')
    return games


def _read_groups(groups: Any, games: Iterable[str]) -> dict[str, str]:
    if not isinstance(groups, Mapping):
        raise InputError("groups must be a table of names, each with a list of its games' names.")
    found: dict[str, str] = {}
    for group, members in groups.items():
        for game in _choices(f"game in the group {group}:", members, list(games)):
            if found.setdefault(game, group) != group:
                raise InputError(f"The game {game} is in two groups. Keep it in one.")
    return found


def _read_rates(
    rates: Any, games: Iterable[str], groups: dict[str, str], known: Iterable[str]
) -> dict[str, list[float]]:
    """From one rate or several, or a table of those by group, in which other games have 1."""
    if isinstance(rates, Mapping):
        rates = {choice("group in reveal_rate:", group, known): rates[group] for group in rates}
    own = {g: rates.get(groups.get(g), 1) if isinstance(rates, Mapping) else rates for g in games}
    return {g: sorted(set(map(read_reveal_rate, _listed("reveal_rate", own[g])))) for g in own}


def read_agents(agents: Any) -> list[AgentSpec]:
    specs: dict[str, AgentSpec] = {}
    for label, agent in _named("agents", agents):
        spec = agent
        if not isinstance(agent, AgentSpec):
            spec = read_spec(agent, label if isinstance(label, str) else None)
        if specs.setdefault(spec.label, spec) != spec:
            raise InputError(f"Two agents are called {spec.label!r}. Name them in a dict.")
    return list(specs.values())


def _pair(specs: list[AgentSpec], feedback: Any, chosen: bool) -> list[tuple[AgentSpec, str]]:
    """An agent runs under its own feedback. One that can use both joins the others."""
    usable = {spec.label: spec.feedbacks for spec in specs}
    if feedback is None:
        wanted = [kind for kind in FEEDBACKS if (kind,) in usable.values()] or ["full"]
    else:
        wanted = _choices("feedback", feedback, FEEDBACKS)
    pairs = [(e, kind) for kind in wanted for e in specs if kind in usable[e.label]]
    for label, kinds in usable.items():
        if (chosen or not pairs) and not set(kinds) & set(wanted):
            raise InputError(
                f"{label} needs {' or '.join(kinds)} feedback, but {wanted[0]} was asked for. "
                "Leave the feedback out, and each agent runs under its own."
            )
    return pairs
