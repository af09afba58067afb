"""A recorded run's place in a result folder, from its first round to its last."""

import hashlib
import json
from pathlib import Path
from typing import Any

from infoacq_gym._support.checks import InputError
from infoacq_gym._support.files import write_atomically
from infoacq_gym.benchmarks.results.locks import claim
from infoacq_gym.benchmarks.results.manifest import RECORDED
from infoacq_gym.benchmarks.results.runs import Key
from infoacq_gym.benchmarks.results.store import Store, file_name
from infoacq_gym.envs.reach import Facts
from infoacq_gym.model.game import Game, content_of


def _name_of(game: Game, known: dict[str, Any]) -> str:
    """A game with no name takes the one that it has in the folder, or else one by its content."""
    content = content_of(game)
    digest = hashlib.sha256(json.dumps(content).encode()).hexdigest()[:8]
    return game.name or next((name for name in known if known[name] == content), f"game-{digest}")


class Entry:
    """Holds a name and seed against other processes, and shows them as unfinished meanwhile."""

    def __init__(self, folder: Path, facts: Facts, agent: str, seed: int, horizon: int) -> None:
        settings = facts.settings
        self.folder, self.seed, self.horizon = folder, seed, horizon
        with Store.editing(folder) as store:
            game = _name_of(facts.game, store.manifest.get("games", {}))
            self.key = key = Key(game, settings["feedback"], agent, settings["senders"])
            what = f"{agent} with seed {seed} on {game}, under {key.feedback} feedback"
            if (key, seed) in store.runs:
                raise InputError(
                    f"{folder} already has a finished run of {what}. Give another seed, agent or "
                    "out."
                )
            self._path = folder / "unfinished" / file_name([(key, seed)])
            self._lock = claim(
                self._path.with_suffix(".lock"),
                f"Another process is recording {what} into {folder}. Give each its own seed. If "
                "they are the lanes of a vector environment, call record() on that instead.",
            )
            try:
                store.unfinished.pop((key, seed), None)
                agents = store.manifest.get("agents", {})
                store.admit(
                    {
                        "horizon": horizon,
                        "deviations": settings["deviations"],
                        "seeds": [seed],
                        "agents": {agent: RECORDED},
                        "games": {game: content_of(facts.game)},
                    },
                    busy=[name for name in agents if agents[name] != RECORDED],
                )
                self._write_progress(0)
            except BaseException:
                self._lock.release()
                raise

    def show(self, rounds: int) -> None:
        """Note how far the run has come, unless the folder was removed."""
        if self._lock.is_locked and self._path.exists():
            self._write_progress(rounds)

    def release(self) -> None:
        """Give way to the next try."""
        self._lock.release()

    def finish(self, results: dict[str, Any]) -> None:
        with Store.editing(self.folder) as store:
            store.add([self.key._asdict() | {"seed": self.seed} | results])
            self._path.unlink(missing_ok=True)
            self.release()
            Path(self._lock.lock_file).unlink(missing_ok=True)
            store.export()

    def _write_progress(self, rounds: int) -> None:
        progress = {"seed": self.seed, "rounds": rounds, "horizon": self.horizon}
        write_atomically(self._path, json.dumps([self.key._asdict() | progress]))
