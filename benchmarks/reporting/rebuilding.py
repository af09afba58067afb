"""Write the report of one folder anew, of several pooled, or of a selection."""

import hashlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from infoacq_gym._support.checks import InputError, choice
from infoacq_gym._support.files import PathLike
from infoacq_gym.benchmarks.results.joining import join
from infoacq_gym.benchmarks.results.locks import locked
from infoacq_gym.benchmarks.results.runs import Key
from infoacq_gym.benchmarks.results.store import Store

Names = str | Sequence[str] | None


def report(
    folder: PathLike,
    *others: PathLike,
    out: PathLike | None = None,
    games: Names = None,
    agents: Names = None,
) -> Path:
    """Rebuild results.csv and the report from a folder's runs. Returns the page's path.

    Args:
        folder: One that `bench` or `record` wrote.
        others: Further folders to pool with it. They all stay as they are.
        out: Where the pool or the selection goes. By default a pool gets a new folder in results/.
        games, agents: Copy only the runs of these to `out`, and report on them. By default all.
            A group's name stands for its games.

    Raises:
        InputError: After the page is written, if a folder conflicts with those before it.

    Example:
        >>> from infoacq_gym.benchmarks import bench
        >>> _ = bench("jury-3", "uniform", horizon=10, seeds=1, out="mine", report=False)
        >>> report("mine").name
        'report.html'
    """
    store, refused = rebuild([folder, *others], out, games, agents)
    if refused:
        raise InputError(f"{' '.join(refused)} The rest is in {store.folder}.")
    return store.folder / "report.html"


def rebuild(
    folders: Sequence[PathLike], out: PathLike | None, games: Names = None, agents: Names = None
) -> tuple[Store, list[str]]:
    """The folder that now has the report, and a line for each folder that was left out."""
    from .report import write_report  # loads Matplotlib

    members = [Store.existing(folder) for folder in folders]
    if damaged := [path for member in members for path in member.damaged]:
        raise InputError(f"{damaged[0]} is damaged. Repeat the bench command to mend it.")
    if games is not None or agents is not None:
        _select(members, out, games, agents)
    if out is None and len(members) > 1:
        names = repr([member.folder.resolve() for member in members])
        out = Path("results", f"joined-{hashlib.sha256(names.encode()).hexdigest()[:6]}")
    target = members[0].folder if out is None else Path(out).expanduser()
    with locked(target):
        with Store.editing(target) as store:
            refused = join(store, (m for m in members if not m.folder.samefile(target)))
            store.export()
        write_report(store)
    return store, refused


def _chosen(kind: str, names: Names, known: set[str]) -> set[str]:
    if names is None:
        return known
    names = [names] if isinstance(names, str) else names
    return {choice(kind, name, sorted(known)) for name in names}


def _select(members: list[Store], out: PathLike | None, games: Any, agents: Any) -> None:
    """Drop all other runs from the members, in memory."""
    if out is None:
        raise InputError("A selection is copied to a folder of its own. Give --out.")
    keys = {key for member in members for key, _ in member.tries()}
    group_of = {g: group for m in members for g, group in m.manifest.get("groups", {}).items()}
    known_games = {key.game for key in keys}
    games = _chosen("game", games, known_games | set(group_of.values()))
    games |= {game for game in group_of if group_of[game] in games - known_games}
    agents = _chosen("agent", agents, {key.agent for key in keys})

    def is_chosen(key: Key) -> bool:
        return key.game in games and key.agent in agents

    if not any(map(is_chosen, keys)):
        raise InputError("No run is of one of these agents on one of these games. Choose others.")
    if not all(is_chosen(key) for key, _ in Store(out).tries()):
        raise InputError("A selection needs a folder that holds no other runs. Give a new --out.")
    for member in members:
        for runs in (member.runs, member.failures, member.unfinished):
            for key, seed in [run for run in runs if not is_chosen(run[0])]:
                del runs[key, seed]
