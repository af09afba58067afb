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
# The hashes of a user's agent that this release and those before it have kept, newest first.
_DIGESTS = "sources", "source", "identity", "code"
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
    """What `old` has and `new` has not, for runs of the `games` and `agents` that are in use."""
    found = [
        f"{key} {old[key]}, not {new[key]}"
        for key in ("horizon", "deviations")
        if played and old[key] != new[key]
    ]
    return found + [
        f"another {kind[:-1]} called {name!r}"
        for kind, names in (("games", games), ("agents", agents))
        for name in sorted(new[kind].keys() & names)
        if not _agree(old[kind].get(name, {}), new[kind][name])
    ]


def has_comparable_digest(one: dict[str, Any], other: dict[str, Any]) -> bool:
    """Whether two entries of an agent show that its code is the same, or that it is not."""
    key = _shared_digest(one, other)
    return key is not None and (one[key] == other[key] or one.get("python") == other.get("python"))


def _shared_digest(one: dict[str, Any], other: dict[str, Any]) -> str | None:
    return next((key for key in _DIGESTS if one.get(key) and other.get(key)), None)


def _agree(one: dict[str, Any], other: dict[str, Any]) -> bool:
    """Whether two entries may be of one game, or of one agent."""
    if "target" not in other:
        return one == other
    kinds = [(e.get("target"), e.get("options"), is_users(e)) for e in (one, other)]
    key = _shared_digest(one, other) if has_comparable_digest(one, other) else None
    return kinds[0] == kinds[1] and (key is None or bool(one[key] == other[key]))


def is_users(entry: dict[str, Any]) -> bool:
    """Whether the entry is of a user's agent that `bench` has played."""
    return bool(entry.keys() & _DIGESTS)


def unchecked_agents(manifest: Manifest) -> list[str]:
    """Those whose earlier runs were kept, though they could not be fully compared with the rest."""
    agents = manifest["agents"]
    older = {name for name, entry in agents.items() if {"code", "identity"} <= entry.keys()}
    return sorted(older | {*manifest.get("unchecked", ())})


def merged(old: Manifest, new: Manifest) -> Manifest:
    return new | {
        "packages": old["packages"] + [p for p in new["packages"] if p not in old["packages"]],
        "games": old["games"] | new["games"],
        "agents": old["agents"] | new["agents"],
        "groups": old.get("groups", {}) | new.get("groups", {}),
        "draws": old.get("draws", {}) | new.get("draws", {}),
        "unchecked": sorted({*unchecked_agents(old), *new.get("unchecked", ())}),
        "seeds": sorted({*old["seeds"], *new["seeds"]}),
    }
