"""A recorded run's place in a result folder, from its first round to its last."""

import hashlib
import json
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from infoacq_gym._support.checks import InputError
from infoacq_gym._support.files import patiently, remove, write_atomically
from infoacq_gym.benchmarks.results.conditions import differences, fixed_part
from infoacq_gym.benchmarks.results.locks import briefly, claim, is_held
from infoacq_gym.benchmarks.results.manifest import RECORDED
from infoacq_gym.benchmarks.results.runs import FIGURES, Key, checkpoints
from infoacq_gym.benchmarks.results.standing import Standing
from infoacq_gym.benchmarks.results.store import Store, file_name
from infoacq_gym.envs.reach import Facts
from infoacq_gym.model.game import Game, content_of

from .progress import Progress


class Place(NamedTuple):
    """What the user asked for. A run's rounds are every worker's first, then every one's second."""

    folder: Path
    agent: str
    seed: int
    horizon: int
    worker: int
    workers: int

    def share_of(self, rounds: int) -> int:
        """How many of the run's first rounds are this worker's."""
        return -((self.worker - rounds) // self.workers)

    def stops(self) -> list[int]:
        return list(map(self.share_of, checkpoints(self.horizon)))


class AlreadyFinished(InputError):
    """The folder has this run."""


def _hash(content: Any) -> str:
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()


def _name_of(game: Game, known: dict[str, Any]) -> str:
    """A game with no name takes the one that it has in the folder, or else one by its content."""
    content = content_of(game)
    digest = _hash(content)[:8]
    return game.name or next((name for name in known if known[name] == content), f"game-{digest}")


class Entry:
    """Holds a name, seed and worker against other processes, and shows them as unfinished.

    Attributes:
        scoring: As in `Progress`.
        earlier_rounds: Those that an earlier try at this run has played.
        stopped_elsewhere: The other settings under which this agent, seed and game have a try that
            is unfinished and not going on.
    """

    def __init__(self, place: Place, facts: Facts) -> None:
        self.place, settings = place, facts.settings
        folder, agent, seed = place[:3]
        self.scoring = _hash([content_of(facts.game), settings["deviations"], place.horizon])
        self._is_held = True  # filelock lets go at Python's exit, just before the last save
        with Store.editing(folder) as store:
            game = _name_of(facts.game, store.manifest.get("games", {}))
            kind = {name: settings[name] for name in ("feedback", "senders", "reveal_rate")}
            self.key = key = Key(game=game, agent=agent, **kind)
            what = f"{agent} with seed {seed} {key.where}"
            if (key, seed) in store.runs:
                raise AlreadyFinished(
                    f"{folder} already has a finished run of {what}. Give another seed, agent or "
                    "out."
                )
            self._shown = folder / "unfinished" / file_name([(key, seed)])
            self._lock = claim(
                self._file(place.worker, "lock"),
                f"Another process is recording {what} into {folder}. Give each trainer a seed. "
                "If one trainer learns from both, call record() on its whole vector environment, "
                "or give worker= and workers=.",
            )
            try:
                earlier = store.unfinished.pop((key, seed), {})
                agents = store.manifest.get("agents", {})
                store.admit(
                    {
                        "horizon": place.horizon,
                        "deviations": settings["deviations"],
                        "seeds": [seed],
                        "agents": {agent: RECORDED},
                        "games": {game: content_of(facts.game)},
                    },
                    busy=[name for name in agents if agents[name] != RECORDED],
                )
                self._others = self._conditions_in(store)
                shares = earlier.get("shares", {})
                fellows = sum(shares.get(self._share(w), 0) for w in self._fellows())
                self.earlier_rounds: int = earlier.get("rounds", 0) - fellows
                self.stopped_elsewhere = [
                    other
                    for (other, its_seed), run in store.unfinished.items()
                    if (other.agent, other.game, its_seed) == (agent, game, seed)
                    and run["rounds"]
                    and not self._is_going_on(other)
                ]
                if not earlier:
                    self._show({})
            except BaseException:
                self._lock.release()
                raise

    def saved(self) -> Progress | None:
        """This worker's progress in an earlier try."""
        return Progress.load(self._file(self.place.worker, "npz"))

    def start_anew(self) -> None:
        """Drop the shares that the workers of an earlier try left, lest one be added to ours."""
        if self.place.workers > 1 and self.saved():
            with briefly(self.place.folder):
                remove(self._file(self.place.worker, "npz"))
                for worker in self._fellows():
                    if not is_held(self._file(worker, "lock")):  # one at work drops its own
                        remove(self._file(worker, "npz"))

    def save(self, progress: Progress) -> None:
        """Note how far this worker has come, unless the folder was removed."""
        if self._is_held and self._shown.exists():
            self._save(progress)

    def is_finished(self) -> bool:
        """Whether all workers have played their shares."""
        return not self._shown.exists()

    def release(self) -> None:
        """Give way to the next try."""
        self._is_held = False
        self._lock.release()

    def finish(self, progress: Progress) -> bool:
        """Hand in this worker's share. The last one to do so writes the run.

        Returns:
            Whether the shares that are complete are of one environment, and so can be added.
        """
        with Store.editing(self.place.folder) as store:
            if (self.key, self.place.seed) in store.runs:
                return True
            self._others = self._conditions_in(store)
            self._save(progress)
            shares = {w: Progress.load(self._file(w, "npz")) for w in self._fellows()}
            shares[self.place.worker] = progress
            complete = [share for _, share in sorted(shares.items()) if share and share.is_complete]
            kinds = [(share.scoring, fixed_part(share.conditions)) for share in complete]
            alike = all(kind == kinds[0] for kind in kinds)
            if alike and len(complete) == self.place.workers:
                store.add([self._run_of(complete)])
                self.release()
                for path in self._shown.parent.glob(f"{self._shown.stem}.*"):
                    remove(path)
                store.export()
            self.release()
        return alike

    def remark_on(self, conditions: dict[str, Any]) -> str:
        """A warning if the folder has runs of this agent under other conditions, or else ""."""
        if conditions in self._others or not self._others:
            return ""
        theirs, ours = differences([self._others[0], conditions])
        return (
            f"{self.key.agent} has runs with {theirs}, and this one has {ours}. They are not seeds "
            "of one agent, so the results name them apart. Give each setting a name of its own."
        )

    def _is_going_on(self, key: Key) -> bool:
        stem = Path(file_name([(key, self.place.seed)])).stem
        return any(map(is_held, self._shown.parent.glob(f"{stem}.*lock")))

    def _conditions_in(self, store: Store) -> list[dict[str, Any]]:
        return [
            r.get("conditions", {}) for (k, _), r in store.runs.items() if k[1:] == self.key[1:]
        ]

    def _fellows(self) -> list[int]:
        return [worker for worker in range(self.place.workers) if worker != self.place.worker]

    def _share(self, worker: int) -> str:
        return f"{worker}-of-{self.place.workers}"

    def _file(self, worker: int, ending: str) -> Path:
        share = f".{self._share(worker)}" if self.place.workers > 1 else ""
        return self._shown.with_suffix(f"{share}.{ending}")

    def _save(self, progress: Progress) -> None:
        progress.save(self._file(self.place.worker, "npz"))
        try:
            shares = json.loads(patiently(self._shown.read_bytes))[0]["shares"]
        except (OSError, ValueError, KeyError):
            shares = {}
        ours = {name: n for name, n in shares.items() if name.endswith(f"-of-{self.place.workers}")}
        self._show(ours | {self._share(self.place.worker): progress.rounds})

    def _show(self, shares: dict[str, int]) -> None:
        place, rounds = self.place, sum(shares.values())
        shown = {"seed": place.seed, "rounds": rounds, "horizon": place.horizon, "shares": shares}
        write_atomically(self._shown, json.dumps([self.key._asdict() | shown]))

    def _run_of(self, shares: list[Progress]) -> dict[str, Any]:
        first, history = shares[0], np.sum([share.history for share in shares], axis=0)
        return {
            **self.key._asdict(),
            "seed": self.place.seed,
            "round": checkpoints(self.place.horizon),
            "seconds_a_round": max(share.seconds for share in shares) / self.place.horizon,
            **dict(zip(FIGURES, history.T.tolist(), strict=True)),
            "mechanism": first.mechanism.tolist(),
            **Standing.worst_of(Standing(*share.standing) for share in shares)._asdict(),
            "doubts": sorted({reason for share in shares for reason in share.doubts}),
            "conditions": first.conditions,
            "fallbacks": 0,
            "reference": False,
        }
