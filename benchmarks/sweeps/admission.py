"""Let sweeps into a folder, so that no run of an agent's earlier self counts as its own."""

import warnings
from pathlib import Path

from infoacq_gym._support.checks import InputError
from infoacq_gym.benchmarks.results.manifest import has_comparable_digest, is_users
from infoacq_gym.benchmarks.results.names import warn_of_a_borrowed_name
from infoacq_gym.benchmarks.results.store import Store
from infoacq_gym.identity.data_files import file_digest

from .entrants import Entrant
from .reading import Sweep
from .replay import Player, replay


def admit(folder: Path, sweeps: list[Sweep], replace: bool, play: Player) -> Store:
    """Update the manifest. Runs that cannot stay move to replaced/, and a doubt is spoken."""
    store = Store(folder)  # recorders must not wait for the replays
    known, used = store.manifest.get("agents", {}), {key.agent for key, _ in store.runs}
    asked = {key: entrant for sweep in sweeps for key, entrant in sweep.entrants().items()}
    entrants = {entrant.label: entrant for entrant in asked.values()}
    entries = {label: entrant.settings() for label, entrant in entrants.items()}
    for label, entry in entries.items():
        warn_of_a_borrowed_name(label, entry)
    leaving, staying, unchecked, notes = set(), [], list[str](), []
    for label in sorted(entrants.keys() & used):
        old, new = known[label], entries[label]
        alike = all(old[key] == new[key] for key in ("target", "options"))
        if replace and (is_users(new) or is_users(old) or not alike):
            leaving.add(label)
        else:
            staying.append(label)
            _refuse_changed_files(store, entrants[label])
    settings = [sweep.settings() | {"agents": entries, "unchecked": unchecked} for sweep in sweeps]
    if staying:  # another setting is refused before anything is played
        store.admitted(*settings, leaving=leaving)
    for label in staying:
        old, new = known[label], entries[label]
        found = replay(store, entrants[label], set(asked), play)
        unsure = is_users(new) and not has_comparable_digest(old, new)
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
        elif unsure and ("code" in old or not found.is_whole):
            unchecked.append(label)
            notes.append(
                f"{label} has runs from an earlier release or another Python, whose code cannot be "
                "compared with this. A replay agrees, so they stay. If it has changed in a way "
                "that acts late, give --replace."
            )
        if "code" in old and not found.change:  # it shows that runs of the first release stay
            new["code"] = old["code"]
    with Store.editing(folder) as store:
        store.admit(*settings, leaving=leaving)
    for note in notes:
        warnings.warn(note, stacklevel=2)
    return store


def _refuse_changed_files(store: Store, entrant: Entrant) -> None:
    for name, digest in sorted(store.files_read(entrant.label)):
        if file_digest(Path(entrant.folder, name)) not in (digest, None):
            raise InputError(
                f"{store.folder} holds runs of another agent called {entrant.label!r}: it read "
                f"{name}, which has changed since. Give --replace, or use another name or folder."
            )
