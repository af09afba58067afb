"""A result folder: a manifest, one file for each finished job, and results.csv made from them."""

import contextlib
import hashlib
import itertools
import json
import os
import shutil
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from infoacq_gym._support.checks import InputError
from infoacq_gym._support.files import (
    PathLike,
    csv_text,
    files_in,
    first_of,
    patiently,
    remove,
    write_atomically,
)

from .locks import briefly
from .manifest import Manifest, clashes, merged, new_manifest, read_manifest
from .runs import Run, RunId, completed, run_id
from .table import table_of

_WRITTEN = ["results.csv", "report.html", "runs", "figures", "failures.json"]
_WRITTEN += ["leaderboard-*.tex", "scores-*.json", "scores-*.npz"]


def file_name(ids: Iterable[RunId]) -> str:
    """The name of the file that holds these runs. It is the same in every release."""
    named = [(key if key.reveal_rate < 1 else key[:-1], seed) for key, seed in ids]
    return hashlib.sha256(json.dumps(named).encode()).hexdigest()[:24] + ".json"


class Store:
    """The content of a folder, which may be new.

    Attributes:
        unfinished: Recorded runs that stopped early or are still going, with their `rounds`.
    """

    def __init__(self, folder: PathLike) -> None:
        self.folder = Path(folder).expanduser()
        self.manifest = read_manifest(self.folder)
        self.runs: dict[RunId, Run] = {}
        self.failures: dict[RunId, Run] = {}
        self.unfinished: dict[RunId, Run] = {}
        self.damaged: list[Path] = []
        self._files: dict[str, set[Path]] = {}  # by agent
        if self.manifest:
            for pattern in ("unfinished/*.json", "runs/*.json", "failures.json"):
                for path in files_in(self.folder, pattern):
                    self._read(path)

    @classmethod
    def existing(cls, folder: PathLike) -> "Store":
        if not read_manifest(Path(folder).expanduser()):
            raise InputError(
                f"{folder} has no manifest.json. Give a folder that bench or record wrote."
            )
        return cls(folder)

    @classmethod
    @contextlib.contextmanager
    def editing(cls, folder: Path) -> Iterator["Store"]:
        """The folder as it is now, for `admit` and `export`, while other writers wait."""
        with briefly(folder):
            yield cls(folder)

    def _read(self, path: Path) -> None:
        try:
            stored = json.loads(patiently(path.read_bytes))
            runs = [completed(run, self.manifest) for run in stored]
            self.take(runs)
            if path.parent.name == "runs":
                for run in runs:
                    self._files.setdefault(run["agent"], set()).add(path)
        except FileNotFoundError:  # a recorder has just finished
            pass
        except (ValueError, KeyError, TypeError):
            self.damaged.append(path)

    def tries(self) -> dict[RunId, Run]:
        """All runs: finished, failed and unfinished."""
        return self.runs | self.failures | self.unfinished

    def take(self, runs: Iterable[Run]) -> None:
        """Hold runs in memory. A finished one replaces a failed or unfinished try."""
        for run in list(runs):
            key = run_id(run)
            if "round" in run:
                self.runs[key] = run
                self.failures.pop(key, None)
                self.unfinished.pop(key, None)
            elif key not in self.runs:
                (self.failures if "error" in run else self.unfinished)[key] = run

    def admitted(
        self, *settings: dict[str, Any], busy: Collection[str] = (), leaving: Collection[str] = ()
    ) -> Manifest:
        """The manifest with these settings, unless their runs would mix with others of those names.

        Args:
            busy: Agents that may be playing every game of the manifest, with no run to show yet.
            leaving: Agents whose runs move to replaced/.
        """
        if not self.manifest and (path := first_of(self.folder, _WRITTEN)):
            raise InputError(
                f"{self.folder} has {path.name} but no manifest.json, so it is not a result "
                "folder. Give another --out."
            )
        keys = [key for key, _ in self.runs | self.unfinished if key.agent not in leaving]
        manifest, agents = self.manifest, {key.agent for key in keys} | set(busy)
        for new in map(new_manifest, settings):
            manifest = manifest or new
            games = manifest["games"] if busy else {key.game for key in keys}
            if found := clashes(manifest, new, games, agents, played=bool(agents)):
                fix = "Give the same, or write to another folder."
                if all(clash.startswith("another agent") for clash in found):
                    fix = (
                        "An agent whose code, data or options changed is another agent. Give "
                        "--replace (in Python, replace=True) to set its earlier runs aside, or use "
                        "another name or folder."
                    )
                raise InputError(
                    f"{self.folder} holds results of other settings: {'; '.join(found)}. {fix}"
                )
            manifest = merged(manifest, new)
            manifest["unchecked"] = [name for name in manifest["unchecked"] if name not in leaving]
        return manifest

    def admit(
        self, *settings: dict[str, Any], busy: Collection[str] = (), leaving: Collection[str] = ()
    ) -> None:
        """Write the `admitted` manifest."""
        manifest = self.admitted(*settings, busy=busy, leaving=leaving)
        if leaving:
            self._set_aside(leaving)
        self.manifest = manifest
        write_atomically(self.folder / "manifest.json", json.dumps(self.manifest, indent=1))
        for path in self.damaged:  # its runs count as missing, and are played again
            path.replace(path.with_suffix(".damaged"))
        self.damaged = []

    def _set_aside(self, agents: Collection[str]) -> None:
        """Move these agents' runs to a result folder of their own."""
        places = (self.folder / "replaced" / str(n) for n in itertools.count(1))
        place = next(place for place in places if not os.path.lexists(place))
        (place / "runs").mkdir(parents=True)
        shutil.copy(self.folder / "manifest.json", place)
        for agent in agents:
            for path in self._files.get(agent, ()):
                path.replace(place / "runs" / path.name)
        for tries in (self.runs, self.failures):
            for run in [run for run in tries if run[0].agent in agents]:
                del tries[run]
        self.export()

    def add(self, runs: list[Run]) -> None:
        """Keep the runs of one job."""
        if "error" not in runs[0]:
            write_atomically(self.folder / "runs" / file_name(map(run_id, runs)), json.dumps(runs))
        self.take(runs)

    def table(self) -> pd.DataFrame:
        """The rows of results.csv, with the agents' options."""
        return table_of(self.runs.values(), self.manifest, options=True)

    def export(self) -> None:
        """Write results.csv, and failures.json while there are failures."""
        table = table_of(self.runs.values(), self.manifest, options=False)
        for name in {"practice_rounds", "remarks"} & set(table):
            table[name] = ["" if pd.isna(cell) else cell for cell in table[name]]
        rows = zip(*(table[name].tolist() for name in table), strict=True)
        write_atomically(self.folder / "results.csv", csv_text([table.columns, *rows]))
        failures = self.folder / "failures.json"
        if self.failures:
            write_atomically(failures, json.dumps(list(self.failures.values()), indent=1))
        else:
            remove(failures)
