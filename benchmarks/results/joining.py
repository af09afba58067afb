"""Pool the runs of several folders in another."""

import itertools
from collections.abc import Iterable

import numpy as np

from infoacq_gym._support.checks import counted

from .manifest import RECORDED, clashes, has_comparable_digest, is_users, unchecked_agents
from .runs import FIGURES, Run
from .store import Store


def conflicts(ours: Store, theirs: Store) -> list[str]:
    """Why two folders' runs cannot stand in one table. Empty if they can."""
    if not ours.manifest:
        return []
    games, agents = (
        {getattr(key, part) for key, _ in ours.runs}
        & {getattr(key, part) for key, _ in theirs.runs}
        for part in ("game", "agent")
    )
    found = clashes(theirs.manifest, ours.manifest, games, agents, played=bool(ours.runs))
    for agent in sorted(agents):
        own = {run for run in theirs.runs if run[0].agent == agent}
        if ours.manifest["agents"][agent].get("identity", "") is None and own - ours.runs.keys():
            found.append(f"an agent {agent!r} whose code could not be identified")
    if found:
        return found
    differing = [
        r for r in sorted(ours.runs.keys() & theirs.runs) if _differ(ours.runs[r], theirs.runs[r])
    ]
    named = [f"another result of {k.agent} with seed {s} on {k.game}" for k, s in differing[:3]]
    if len(differing) > 3:
        named.append(counted(len(differing) - 3, "more such run(s)"))
    return named


def _differ(one: Run, other: Run) -> bool:
    return not all(np.allclose(one[name], other[name], rtol=1e-9, atol=1e-9) for name in FIGURES)


def _is_unsure(ours: Store, theirs: Store, agent: str) -> bool:
    """Whether an agent that both folders have may differ between them, for all that they show."""
    one, other = (store.manifest["agents"][agent] for store in (ours, theirs))
    if is_users(one):
        return not has_comparable_digest(one, other)
    runs = (run for store in (ours, theirs) for run in store.runs.values() if run["agent"] == agent)
    return one != RECORDED and len({run.get("release") for run in runs}) > 1


def join(ours: Store, folders: Iterable[Store]) -> list[str]:
    """Copy in the runs of each folder that agrees with those before it. Names the others."""
    refused = []
    for theirs in folders:
        if found := conflicts(ours, theirs):
            refused.append(f"{theirs.folder} was left out, since it has {'; '.join(found)}.")
            continue
        keys = [key for key, _ in theirs.tries()]
        names = {"games": {key.game for key in keys}, "agents": {key.agent for key in keys}}
        taken = {"games": {k.game for k, _ in ours.runs}, "agents": {k.agent for k, _ in ours.runs}}
        new = {
            kind: {name: theirs.manifest[kind][name] for name in sorted(names[kind] - taken[kind])}
            for kind in names
        }
        unchecked = {n for n in names["agents"] & taken["agents"] if _is_unsure(ours, theirs, n)}
        unchecked.update(unchecked_agents(theirs.manifest))
        ours.admit(theirs.manifest | new | {"unchecked": sorted(unchecked & names["agents"])})
        lacking = sorted(theirs.runs.keys() - ours.runs.keys())
        for _, ids in itertools.groupby(lacking, lambda run: run[0]):
            ours.add([theirs.runs[run] for run in ids])
        ours.take((theirs.failures | theirs.unfinished).values())
    return refused
