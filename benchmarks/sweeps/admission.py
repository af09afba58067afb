"""Let sweeps into a folder, so that no run of an agent's earlier self counts as its own."""

import warnings
from pathlib import Path

from infoacq_gym._support.checks import InputError
from infoacq_gym.benchmarks.results.store import Store
from infoacq_gym.identity.data_files import file_digest

from .entrants import Entrant
from .reading import Sweep


def admit(store: Store, sweeps: list[Sweep], replace: bool) -> None:
    """Update the manifest. Runs that cannot stay move to replaced/, and a doubt is spoken."""
    known, used = store.manifest.get("agents", {}), {key.agent for key, _ in store.runs}
    entrants = {entrant.label: entrant for sweep in sweeps for entrant, _ in sweep.pairs}
    entries = {label: entrant.settings() for label, entrant in entrants.items()}
    leaving, notes = set(), []
    for label in entrants.keys() & used:
        entrant, old, new = entrants[label], known[label], entries[label]
        alike = all(old[key] == new[key] for key in ("target", "options"))
        if replace and (not entrant.built_in or not alike):
            leaving.add(label)
        elif entrant.built_in or not alike:
            continue
        elif "code" in old and "identity" not in old:
            notes.append(
                f"{label} has runs from an earlier release, which kept too little to check that "
                "its code is the same. They stay. If it has changed, give --replace."
            )
            known[label] = entries[label] = new | {"code": old["code"]}
        elif None in (old.get("identity"), new["identity"]):
            gap = entrant.identity and entrant.identity.gap
            notes.append(
                f"{label} plays again, since it cannot be compared with its earlier self"
                f"{f': it has {gap}' if gap else ''}. Its earlier runs move to replaced/. To reuse "
                "runs, give the factory a `version` attribute, and change that with each edit."
            )
            leaving.add(label)
        else:
            entries[label] = new | {key: old[key] for key in old.keys() & {"code"}}
            _refuse_changed_files(store, entrant)
    store.admit(*(sweep.settings() | {"agents": entries} for sweep in sweeps), leaving=leaving)
    for note in notes:
        warnings.warn(note, stacklevel=2)


def _refuse_changed_files(store: Store, entrant: Entrant) -> None:
    for name, digest in sorted(store.files_read(entrant.label)):
        if file_digest(Path(entrant.folder, name)) not in (digest, None):
            raise InputError(
                f"{store.folder} holds runs of another agent called {entrant.label!r}: it read "
                f"{name}, which has changed since. Give --replace, another name or another --out."
            )
