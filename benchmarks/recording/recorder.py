"""Collects the rounds of all lanes from their ledgers, and sums them into a run."""

import contextlib
import itertools
import os
import time
import uuid
import warnings
import weakref
from pathlib import Path
from typing import Any

import numpy as np

from infoacq_gym._support.checks import InputError, whole
from infoacq_gym._support.files import PathLike
from infoacq_gym._support.types import Floats
from infoacq_gym.benchmarks.results.runs import FIGURES, checkpoints
from infoacq_gym.benchmarks.results.standing import Standing
from infoacq_gym.envs.reach import Entries, Facts, ask, collect, describe, open_ledger
from infoacq_gym.envs.simulator import LIE_TOLERANCE

from .entry import Entry

MOST_ROUNDS = 100_000  # between two collections
_LIVE: weakref.WeakSet["Recorder"] = weakref.WeakSet()


def _one_game(all_facts: list[Facts]) -> Facts:
    """The facts that all lanes share."""
    first, shared = all_facts[0], ("feedback", "deviations", "senders")
    for facts in all_facts:
        settings = facts.settings
        if facts.sampled:
            raise InputError("A run is on one game, and this environment draws them. Give it one.")
        if facts.game != first.game or any(settings[k] != first.settings[k] for k in shared):
            raise InputError(f"The lanes of a run must share their game, {', '.join(shared)}.")
        if (
            settings["senders"] in ("best_response", "colluding")
            and settings["lie_tolerance"] != LIE_TOLERANCE
        ):
            raise InputError(
                f"Runs are compared at a lie_tolerance of {LIE_TOLERANCE}. Leave it out."
            )
    return first


def _in_order(entries: list[Entries]) -> Floats:
    """[round, FIGURES]: every environment's first round, then every one's second, and so on."""
    turns = np.concatenate([np.arange(len(entry.rounds)) for entry in entries])
    rounds = np.concatenate([entry.rounds for entry in entries])[turns.argsort(kind="stable")]
    return np.column_stack([rounds[:, :2], np.maximum(rounds[:, :2], 0), rounds[:, 2:]])


class Recorder:
    """One run. It collects more and more often as the horizon nears, to finish on that step."""

    def __init__(
        self,
        env: Any,
        out: PathLike,
        agent: str,
        seed: int,
        horizon: int | None,
        standing: Standing,
    ) -> None:
        if not (isinstance(agent, str) and agent.strip()):
            raise InputError(f'agent is the name in the results, such as "ppo", not {agent!r:.60}.')
        seed, all_facts = whole("seed", seed, least=0), ask(env, describe)
        self._facts = facts = _one_game(all_facts)
        horizon = whole("horizon", facts.settings["horizon"] if horizon is None else horizon)
        folder = Path(out).expanduser().resolve()
        self._series = folder, agent, facts.game, *map(facts.settings.get, ("feedback", "senders"))
        for other in self._siblings():
            if other._entry.seed == seed:
                other.abandon()
        self._entry: Entry = Entry(folder, facts, agent, seed, horizon)
        self._env, self._standing, self._owner = env, standing, uuid.uuid4().hex
        sizes = [facts.n_lanes for facts in all_facts]
        firsts = dict(
            zip((f.token for f in all_facts), itertools.accumulate([0, *sizes]), strict=False)
        )
        ask(env, open_ledger, self._owner, seed, firsts, horizon)
        self._stops, self._history = checkpoints(horizon), np.zeros((0, len(FIGURES)))
        self._rounds, self._sums = 0, np.zeros((1, len(FIGURES)))
        self._several = len(all_facts) > 1
        self._rate = float(sum(sizes))  # the most rounds that a step has played
        self._wait = self._steps_left = 1
        self._started = self._collected = self._shown = 0.0
        self._state = "recording"
        _LIVE.add(self)

    def stepped(self) -> None:
        self._steps_left -= 1
        if self._steps_left == 0:
            self._catch_up()

    def stop(self) -> None:
        """The environment is about to close."""
        if self._state == "recording":
            with contextlib.suppress(Exception):  # its workers may have gone
                self._collect()
            self._end()
            if 0 < self._rounds < self._entry.horizon:
                warnings.warn(
                    f"The run of {self._entry.key.agent} stops unfinished, at {self._rounds:,} of "
                    f"{self._entry.horizon:,} rounds. A step that only resets a lane is no round.",
                    stacklevel=3,
                )

    def abandon(self) -> None:
        """Nobody holds the environment, or another try begins. Workers may be in mid-step."""
        if self._state == "recording" and self._facts.token[0] == os.getpid():
            with contextlib.suppress(InputError):
                self._collect()
        self._leave()

    def _siblings(self) -> list["Recorder"]:
        return [other for other in _LIVE if other._series == self._series and other is not self]

    def _catch_up(self) -> None:
        if self._state == "left":
            self._steps_left = 1
            raise InputError(
                f"The run of {self._entry.key.agent} with seed {self._entry.seed} was closed, or "
                "gave way to a later record(). Use the environment that that call returned. For "
                "the lanes of a vector environment, call record() once, on the whole."
            )
        before, now = self._rounds, time.perf_counter()
        if self._collected and any(
            other._collected > self._collected for other in self._siblings()
        ):
            warnings.warn(
                f"Several seeds of {self._entry.key.agent} are stepped in turn. If one trainer "
                "learns from them all, each run shows too few of its rounds: call record() once, "
                "on the whole vector environment.",
                stacklevel=4,
            )
        self._started, self._collected = self._started or now, now
        self._collect()
        if self._rounds >= self._entry.horizon:
            self._end()
            return
        if now - (self._shown or self._started) > 5:
            self._entry.show(self._rounds)
            self._shown = now
        self._rate = max(self._rate, (self._rounds - before) / self._wait)
        goal = self._stops[len(self._history) if self._several else -1]
        safe = min((goal - self._rounds) / 2, MOST_ROUNDS) / self._rate
        self._wait = self._steps_left = max(min(int(safe), 2 * self._wait), 1)

    def _collect(self) -> None:
        entries = [entry for entry in ask(self._env, collect, self._owner) if entry is not None]
        if not entries:
            self._leave()
            raise InputError(
                "A later record() has taken this environment. Record one run at a time."
            )
        rounds = _in_order(entries)[: self._entry.horizon - self._rounds]
        sums = np.concatenate([self._sums, rounds]).cumsum(axis=0)  # adds as `bench` does
        ahead = np.array(self._stops[len(self._history) :], dtype=np.int64) - self._rounds
        self._history = np.concatenate([self._history, sums[ahead[ahead <= len(rounds)]]])
        self._rounds, self._sums = self._rounds + len(rounds), sums[-1:]
        self._mechanism = entries[0].mechanism
        if any(entry.privileged for entry in entries):
            self._standing = self._standing._replace(privileged=True)

    def _end(self) -> None:
        if self._rounds < self._entry.horizon:
            self._leave()
            return
        self._steps_left = 1  # if the disk is full, the next step tries again
        self._entry.finish(
            {
                "round": self._stops,
                "seconds_a_round": (time.perf_counter() - self._started) / self._rounds,
                **dict(zip(FIGURES, self._history.T.tolist(), strict=True)),
                "mechanism": self._mechanism.tolist(),
                **self._standing._asdict(),
                "fallbacks": 0,
                "reference": False,
            }
        )
        self._state, self._steps_left = "finished", 0
        _LIVE.discard(self)

    def _leave(self) -> None:
        if self._state == "recording":
            self._state, self._steps_left = "left", 1
            _LIVE.discard(self)
            with contextlib.suppress(OSError):
                self._entry.show(self._rounds)
            self._entry.release()
