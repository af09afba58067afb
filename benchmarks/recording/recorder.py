"""Collects the rounds of all lanes from their ledgers, and sums them into a run."""

import contextlib
import itertools
import os
import threading
import time
import uuid
import warnings
import weakref
from typing import Any

import gymnasium as gym
import numpy as np

from infoacq_gym._support.checks import InputError
from infoacq_gym._support.types import Floats
from infoacq_gym.benchmarks.results.conditions import LANES_APART, conditions_of
from infoacq_gym.benchmarks.results.runs import Key
from infoacq_gym.envs.layers import layers_of
from infoacq_gym.envs.ledger import Clock
from infoacq_gym.envs.reach import Facts, ask

from .doubts import AS_ONE_RUN, Doubts
from .entry import Entry, Place
from .requests import Entries, Start, close_ledger, collect, open_ledger
from .resuming import check_for_a_gap, first_progress
from .surroundings import look_around

MOST_ROUNDS = 100_000  # between two collections
SAVE_EVERY = 2.0  # seconds
_RESETS = " A step that only resets a lane is no round."
_LIVE: weakref.WeakSet["Recorder"] = weakref.WeakSet()


def _in_order(entries: list[Entries]) -> Floats:
    """[round, FIGURES]: every environment's first round, then every one's second, and so on."""
    turns = np.concatenate([np.arange(len(entry.rounds)) for entry in entries])
    rounds = np.concatenate([entry.rounds for entry in entries])[turns.argsort(kind="stable")]
    return np.column_stack([rounds[:, :2], np.maximum(rounds[:, :2], 0), rounds[:, 2:]])


class Recorder:
    """One process's part in a run. It collects more often as the end nears, to finish on that step.

    Its state is "recording", "ahead" of other workers, "finished", or "left" unfinished.
    """

    def __init__(
        self, env: Any, all_facts: list[Facts], place: Place, doubts: Doubts, resume: int | bool
    ) -> None:
        facts, self._tokens = all_facts[0], [facts.token for facts in all_facts]
        self._env, self._place, self._doubts, self._resume = env, place, doubts, resume
        self._series = *place[:2], facts.game, *map(facts.settings.get, Key._fields)
        self._pid = os.getpid()
        self._is_remote = facts.token[0] != self._pid
        for other in list(_LIVE):
            other._give_way_to(self)
        self._entry = Entry(place, facts)
        sizes = [facts.n_lanes for facts in all_facts]
        self._n_lanes = sum(sizes)
        conditions = conditions_of(facts.settings, [], self._n_lanes * place.workers)
        self._progress = progress = first_progress(
            self._entry, resume, conditions, len(sizes), doubts
        )
        firsts = itertools.accumulate([self._n_lanes * place.worker, *sizes])
        stride, first = len(sizes) * place.workers, progress.rounds * place.workers + place.worker
        clocks = (
            Clock(first + k * place.workers, stride, place.horizon) for k in range(len(sizes))
        )
        starts = map(Start, firsts, clocks, progress.arrays or itertools.repeat({}))
        self._owner, left = uuid.uuid4().hex, progress.stops[-1] - progress.rounds
        by_token = dict(zip(self._tokens, starts, strict=False))
        ask(env, open_ledger, self._owner, place.seed, by_token, left)
        self._rate = float(self._n_lanes)  # the most rounds that a step has played
        self._wait = self._steps_left = 1
        self._collected = self._saved = 0.0
        self._state, self._wrappers = "recording", list[str]()
        self._thread: int | None = None  # that steps it
        self._remark: str | None = None
        self.has_begun = False
        _LIVE.add(self)

    def begin(self) -> None:
        """The first step is about to be taken. This is when the trainer shows itself."""
        self.has_begun, self._thread = True, threading.get_ident()
        if self._state != "recording":
            return
        doubts, progress, place = self._doubts, self._progress, self._place
        seen = look_around(*layers_of(self._env))
        self._wrappers = seen.wrappers if self._is_remote else []
        doubts.of_privilege(seen)
        if progress.rounds:
            check_for_a_gap(self._entry, progress, self._resume, seen, doubts)
        else:
            doubts.of_first_round(seen)
        if seen.lanes > self._n_lanes * place.workers or (
            seen.serves_a_trainer and place.workers == 1
        ):
            doubts.of_practice("The environment is one lane or worker of several", AS_ONE_RUN)
        for other in _LIVE:
            in_turn = (other._series, other._thread) == (self._series, self._thread)
            for run in (self, other) if in_turn and other._place.seed != place.seed else ():
                run._doubts.of_practice("Several seeds are stepped in turn", AS_ONE_RUN)
        progress.is_whole, self._collected = False, time.perf_counter()

    def stepped(self) -> None:
        self._steps_left -= 1
        if self._steps_left == 0:
            self._steps_left = 1  # if this fails, as on a full disk, the next step tries again
            self._catch_up()
            self._doubts.speak(stacklevel=4)

    def save_progress(self) -> None:
        if self._state == "recording" and self.has_begun:
            self._progress.saved_by_hand = True
            self._collect(save=True)

    def stop(self) -> None:
        """The environment is about to close."""
        if self._state == "recording":
            self._leave(ask_lanes=True)
            rounds, share = self._progress.rounds, self._progress.stops[-1]
            if self._progress.is_complete:
                self._finish()
            elif self.has_begun:
                warnings.warn(
                    f"The run of {self._place.agent} stops unfinished, at {rounds:,} of "
                    f"{share:,} rounds." + _RESETS * isinstance(self._env, gym.vector.VectorEnv),
                    stacklevel=3,
                )

    def abandon(self) -> None:
        """Nobody holds the environment, or another try begins. Workers may be in mid-step."""
        if self._state == "recording" and self._pid == os.getpid():
            self._leave(ask_lanes=not self._is_remote)

    def _give_way_to(self, later: "Recorder") -> None:
        if set(self._tokens) & set(later._tokens):  # its wrapper may be under the later one's
            self.abandon()
            self._state, self._steps_left = "finished", 0
        elif (self._series, self._place) == (later._series, later._place):
            self.abandon()

    def _catch_up(self) -> None:
        if self._state == "left":
            raise InputError(
                f"The run of {self._place.agent} with seed {self._place.seed} was closed, or gave "
                f"way to a later record(). Use the environment that that call returned. For the "
                f"lanes of a vector environment, call record() once, on the whole."
            )
        if self._state == "ahead":
            self._doubt_a_lead()
            return
        progress, before, last = self._progress, self._progress.rounds, self._collected
        seen = look_around()
        self._doubts.of_privilege(seen)  # a wrapper may have been added since
        most = (before + self._wait * self._n_lanes) * self._place.workers
        self._doubts.of_model(seen, most)
        self._collect(save=not self._saved or time.perf_counter() - self._saved > SAVE_EVERY)
        if progress.is_complete:
            self._finish()
            return
        self._rate = max(self._rate, (progress.rounds - before) / self._wait)
        goal = progress.stops[len(progress.history) if len(self._tokens) > 1 else -1]
        safe = min((goal - progress.rounds) / 2, MOST_ROUNDS) / self._rate
        timely = self._wait * min(SAVE_EVERY / 2 / max(self._collected - last, 1e-6), 2)
        self._wait = self._steps_left = max(int(min(safe, timely)), 1)

    def _collect(self, save: bool) -> None:
        answers = ask(self._env, collect, self._owner, save)
        if not (entries := [entry for entry in answers if entry is not None]):
            self._leave(ask_lanes=False)
            raise InputError(
                "A later record() has taken this environment. Record one run at a time."
            )
        progress, now = self._progress, time.perf_counter()
        self._take_surroundings(entries)
        progress.count(_in_order(entries))
        progress.seconds, self._collected = progress.seconds + now - self._collected, now
        progress.mechanism = entries[0].mechanism
        progress.standing, progress.doubts = self._doubts.standing, self._doubts.reasons
        if save:
            progress.arrays, self._saved = [entry.arrays for entry in entries], now
            self._entry.save(progress)

    def _take_surroundings(self, entries: list[Entries]) -> None:
        """What the lanes saw in their first round, in whichever process."""
        progress, doubts = self._progress, self._doubts
        if any(entry.privileged for entry in entries):
            doubts.note_privilege()
        looks = [entry.surroundings for entry in entries if entry.surroundings]
        for seen in looks:
            doubts.of_privilege(seen)
            if not progress.rounds:
                doubts.of_first_round(seen)
        if looks and not progress.conditions:
            wrappers = self._wrappers + looks[0].wrappers
            lanes = self._n_lanes * self._place.workers
            progress.conditions = conditions_of(looks[0].settings, wrappers, lanes)
            self._remark_on_conditions()
            if looks[0].settings["senders"] == "learning" and lanes > 1:
                doubts.warn(f"{self._place.agent} is not ranked. {LANES_APART}")

    def _remark_on_conditions(self) -> None:
        remark = self._entry.remark_on(self._progress.conditions)
        if remark and remark != self._remark:
            self._doubts.warn(remark)
        self._remark = remark

    def _finish(self) -> None:
        if not self._entry.finish(self._progress):
            self._doubts.warn(
                f"The workers of {self._place.agent} differ in their game, settings, lanes or "
                "horizon, so the run stays unfinished. Give them all the same."
            )
        with contextlib.suppress(OSError, EOFError):  # its workers may have gone
            ask(self._env, close_ledger)
        self._remark_on_conditions()  # parallel jobs may have finished meanwhile
        self._state, self._steps_left = "finished", 0
        if not self._entry.is_finished():
            self._state = "ahead"
            self._steps_left = 2 + int(self._progress.rounds / 10 / self._rate)
        _LIVE.discard(self)

    def _doubt_a_lead(self) -> None:
        """This worker has played a tenth more than its share, in rounds that nobody counts."""
        if not self._entry.is_finished():
            self._doubts.of_practice(
                "One worker played far beyond its share while others had not finished theirs",
                "Keep the workers in step, or give pretrained=False if no learning came between.",
            )
            self._progress.standing = self._doubts.standing
            self._entry.finish(self._progress)
        self._state, self._steps_left = "finished", 0

    def _leave(self, ask_lanes: bool) -> None:
        if ask_lanes and self.has_begun:
            self._progress.is_whole = True
            with contextlib.suppress(Exception):  # its workers may have gone
                self._collect(save=True)
        self._state, self._steps_left = "left", 1
        _LIVE.discard(self)
        self._entry.release()
