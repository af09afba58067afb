"""A result folder: a manifest, one file for each finished job, and results.csv made from them."""

import contextlib
import hashlib
import json
import platform
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path
from typing import Any

import filelock
import pandas as pd

import infoacq_gym
from infoacq_gym._support.checks import InputError
from infoacq_gym._support.files import (
    PathLike,
    csv_text,
    read_document,
    remove_drafts,
    write_atomically,
)

from .runs import FIGURES, Run, RunId, run_id

FORMAT_VERSION = 1
COLUMNS = [
    *("game", "feedback", "agent", "seed", "round"),
    *list(FIGURES)[:4],
    "senders",
    *list(FIGURES)[4:],
]


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold a folder as its only writer. The system frees it when the process ends."""
    folder.mkdir(parents=True, exist_ok=True)
    lock = filelock.FileLock(folder / ".lock", timeout=0)
    try:
        lock.acquire()
    except filelock.Timeout:
        raise InputError(
            f"Another process is writing to {folder}. Wait for it, or give another --out."
        ) from None
    try:
        for place in (folder, folder / "runs", folder / "figures"):
            remove_drafts(place)
        yield
    finally:
        lock.release()


class Store:
    """The content of a folder, which may be new. Hold `locked(folder)` to change it."""

    def __init__(self, folder: PathLike) -> None:
        self.folder = Path(folder).expanduser()
        self.manifest: dict[str, Any] = {}
        self.runs: dict[RunId, Run] = {}
        self.failures: dict[RunId, Run] = {}
        self.damaged: list[Path] = []
        if (self.folder / "manifest.json").exists():
            self._read()

    @classmethod
    def existing(cls, folder: PathLike) -> "Store":
        store = cls(folder)
        if not store.manifest:
            raise InputError(f"{folder} has no manifest.json. Give a folder that bench wrote.")
        return store

    def _read(self) -> None:
        manifest = read_document(self.folder / "manifest.json")
        version = manifest.get("format_version") if isinstance(manifest, dict) else None
        if version != FORMAT_VERSION or not {"games", "agents", "horizon"} <= manifest.keys():
            raise InputError(
                f"{self.folder} has a manifest with format_version {version!r}, and this release "
                f"reads {FORMAT_VERSION}. Upgrade infoacq-gym, or give another --out."
            )
        self.manifest = manifest
        for path in [*sorted(self.folder.glob("runs/*.json")), *self.folder.glob("failures.json")]:
            try:
                self._take([_with_senders(run) for run in json.loads(path.read_bytes())])
            except (ValueError, KeyError, TypeError):
                self.damaged.append(path)

    def _take(self, runs: list[Run]) -> None:
        for run in runs:
            (self.failures if "error" in run else self.runs)[run_id(run)] = run
        self.failures = {key: why for key, why in self.failures.items() if key not in self.runs}

    def admit(self, settings: dict[str, Any]) -> None:
        """Add settings to the manifest, unless their runs would mix with others of those names."""
        if not self.manifest:
            for name in ("results.csv", "report.html", "runs", "figures"):
                if (self.folder / name).exists():
                    raise InputError(
                        f"{self.folder} has {name} but no manifest.json, so it is not a result "
                        "folder. Give another --out."
                    )
        new = json.loads(json.dumps(_versions() | settings))
        old = self.manifest or new
        used = {"games": {key.game for key, _ in self.runs}}
        used["agents"] = {key.agent for key, _ in self.runs}
        clashes = [
            f"{key} {old[key]}, not {new[key]}"
            for key in ("horizon", "deviations")
            if self.runs and old[key] != new[key]
        ] + [
            f"another {kind[:-1]} called {name!r}"
            for kind, names in used.items()
            for name in sorted(names & new[kind].keys())
            if old[kind].get(name) != new[kind][name]
        ]
        if clashes:
            raise InputError(
                f"{self.folder} holds results of other settings: {'; '.join(clashes)}. "
                "An agent whose code or options changed is another agent. Give another --out, or "
                "another name, or repeat the settings of its manifest.json."
            )
        self.manifest = new | {
            "packages": old["packages"] + [p for p in new["packages"] if p not in old["packages"]],
            "games": old["games"] | new["games"],
            "agents": old["agents"] | new["agents"],
            "seeds": sorted({*old["seeds"], *new["seeds"]}),
        }
        write_atomically(self.folder / "manifest.json", json.dumps(self.manifest, indent=1))
        for path in self.damaged:  # its runs count as missing, and are played again
            path.replace(path.with_suffix(".damaged"))

    def add(self, runs: list[Run]) -> None:
        """Keep the runs of one job."""
        if "error" not in runs[0]:
            name = hashlib.sha256(json.dumps(list(map(run_id, runs))).encode()).hexdigest()[:24]
            write_atomically(self.folder / "runs" / f"{name}.json", json.dumps(runs))
        self._take(runs)

    def table(self) -> pd.DataFrame:
        """A row for each checkpoint of each run, in an order that only the names decide."""
        runs = [self.runs[key] for key in sorted(self.runs)]
        table = pd.DataFrame(runs, columns=COLUMNS).explode(["round", *FIGURES])
        types = {"seed": "int64", "round": "int64"} | dict.fromkeys(FIGURES, "float64")
        return table.astype(types).reset_index(drop=True)

    def export(self) -> None:
        """Write results.csv, and failures.json while there are failures."""
        rows = self.table().itertuples(index=False)
        write_atomically(self.folder / "results.csv", csv_text([COLUMNS, *rows]))
        failures = self.folder / "failures.json"
        if self.failures:
            write_atomically(failures, json.dumps(list(self.failures.values()), indent=1))
        else:
            failures.unlink(missing_ok=True)


def _with_senders(run: Run) -> Run:
    """A run that names no senders had truthful ones."""
    if "senders" in run or "error" in run:
        return {"senders": "truthful"} | run
    return run | {
        "senders": "truthful",
        "cumulative_strategic_regret": run["cumulative_regret"],
        "cumulative_misreports": [0.0] * len(run["round"]),
    }


def _versions() -> dict[str, Any]:
    packages = {"infoacq-gym": infoacq_gym.__version__, "python": platform.python_version()}
    packages |= {name: metadata.version(name) for name in ("gymnasium", "numba", "numpy", "scipy")}
    return {"format_version": FORMAT_VERSION, "packages": [packages]}
