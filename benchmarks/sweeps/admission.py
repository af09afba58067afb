"""Let sweeps into a folder, so that no run of an agent's earlier self counts as its own."""

import warnings
from pathlib import Path

from infoacq_gym.benchmarks.results.manifest import is_users
from infoacq_gym.benchmarks.results.names import warn_of_a_borrowed_name
from infoacq_gym.benchmarks.results.store import Store

from .reading import Sweep
from .replay import Player, replay


def admit(folder: Path, sweeps: list[Sweep], replace: bool, play: Player) -> Store:
    """Update the manifest. Runs that cannot stay move to replaced/, and a doubt is spoken."""
    store = Store(folder)  # recorders must not wait for the replays
    known, used = store.manifest.get("agents", {}), {key.agent for key, _ in store.runs}
    asked = {key: spec for sweep in sweeps for key, spec in sweep.specs().items()}
    specs = {spec.label: spec for spec in asked.values()}
    entries = {label: spec.settings() for label, spec in specs.items()}
    for label, entry in entries.items():
        warn_of_a_borrowed_name(label, entry)
    leaving, staying, unchecked, notes = set(), [], list[str](), []
    for label in sorted(specs.keys() & used):
        old, new = known[label], entries[label]
        alike = all(old[key] == new[key] for key in ("target", "options"))
        if replace and (is_users(new) or is_users(old) or not alike):
            leaving.add(label)
        else:
            staying.append(label)
    settings = [sweep.settings() | {"agents": entries, "unchecked": unchecked} for sweep in sweeps]
    if staying:  # another setting is refused before anything is played
        store.admitted(*settings, leaving=leaving)
    for label in staying:
        found = replay(store, specs[label], set(asked), play)
        if found.change:
            leaving.add(label)
            notes.append(
                f"{label} no longer plays as it did in {folder}: it differs {found.change}. Its "
                "earlier runs move to replaced/, and it plays again."
            )
        elif found.obstacle:
            unchecked.append(label)
            notes.append(
                f"The stored runs of {label} cannot be checked, since {found.obstacle}. They stay. "
                "If it has changed, give --replace."
            )
        if "code" in known[label] and not found.change:  # it marks the runs of the first release
            entries[label]["code"] = known[label]["code"]
    with Store.editing(folder) as store:
        store.admit(*settings, leaving=leaving)
    for note in notes:
        warnings.warn(note, stacklevel=2)
    return store
