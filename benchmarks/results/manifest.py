"""A folder's settings, and what keeps runs of other settings out of it."""

import json
import platform
from collections.abc import Collection
from importlib import metadata
from pathlib import Path
from typing import Any

import infoacq_gym
from infoacq_gym._support.checks import InputError
from infoacq_gym._support.files import read_document

FORMAT_VERSION = 1
RECORDED = {"target": "record()", "options": {}}  # the entry of an agent that `record` saw
Manifest = dict[str, Any]


def read_manifest(folder: Path) -> Manifest:
    """Empty for a new folder."""
    if not (folder / "manifest.json").exists():
        return {}
    manifest: Manifest = read_document(folder / "manifest.json")
    version = manifest.get("format_version") if isinstance(manifest, dict) else None
    if version != FORMAT_VERSION or not {"games", "agents", "horizon"} <= manifest.keys():
        raise InputError(
            f"{folder} has a manifest with format_version {version!r}, and this release "
            f"reads {FORMAT_VERSION}. Upgrade infoacq-gym, or give another --out."
        )
    return manifest


def new_manifest(settings: dict[str, Any]) -> Manifest:
    """Of a horizon, deviations, seeds, agents and games, as it would be read back."""
    packages = {"infoacq-gym": infoacq_gym.__version__, "python": platform.python_version()}
    packages |= {name: metadata.version(name) for name in ("gymnasium", "numba", "numpy", "scipy")}
    return dict(
        json.loads(
            json.dumps({"format_version": FORMAT_VERSION, "packages": [packages]} | settings)
        )
    )


def clashes(
    old: Manifest, new: Manifest, games: Collection[str], agents: Collection[str], *, played: bool
) -> list[str]:
    """What `new` would change for runs of the `games` and `agents` that are in use."""
    found = [
        f"{key} {old[key]}, not {new[key]}"
        for key in ("horizon", "deviations")
        if played and old[key] != new[key]
    ]
    return found + [
        f"another {kind[:-1]} called {name!r}"
        for kind, names in (("games", games), ("agents", agents))
        for name in sorted(new[kind].keys() & names)
        if _essence(old[kind].get(name, {})) != _essence(new[kind][name])
    ]


def _essence(entry: dict[str, Any]) -> dict[str, Any]:
    """An agent with an `identity` keeps its `code` only to show that older runs were unchecked."""
    return {key: entry[key] for key in entry if key != "code" or "identity" not in entry}


def unchecked_agents(manifest: Manifest) -> list[str]:
    """Those whose earlier runs were kept on trust."""
    return [name for name, entry in manifest["agents"].items() if entry != _essence(entry)]


def merged(old: Manifest, new: Manifest) -> Manifest:
    return new | {
        "packages": old["packages"] + [p for p in new["packages"] if p not in old["packages"]],
        "games": old["games"] | new["games"],
        "agents": old["agents"] | new["agents"],
        "groups": old.get("groups", {}) | new.get("groups", {}),
        "seeds": sorted({*old["seeds"], *new["seeds"]}),
    }
