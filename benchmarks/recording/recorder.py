"""Reads the rounds of all lanes from their ledgers, and sums them into a run."""

import dataclasses
import os
import time
import warnings
import weakref
from typing import Any

import gymnasium as gym

from infoacq_gym._support.checks import InputError
from infoacq_gym.benchmarks.results.conditions import LANES_APART, conditions_of
from infoacq_gym.benchmarks.results.runs import Key
from infoacq_gym.envs.layers import described_wrappers
from infoacq_gym.envs.reach import Facts

from .entry import Entry, Place
from .ledgers import MOST_ROUNDS, lasting_arrays, new_rounds, open_ledgers
from .progress import Progress
from .resuming import first_progress
from .statement import Statement

SAVE_EVERY = 2.0  # seconds
_LIVE: weakref.WeakSet["Recorder"] = weakref.WeakSet()


class Recorder:
    """One process's part in a run. It reads more often as the end nears, to finish on that step.

    Its state is "recording", "ahead" of other workers, "finished", or "left" unfinished.

    A signal handler may call `save_progress` between any two statements. So that call takes no
    lock, asks no worker and leaves the count as it is, and `_counted` is only ever replaced whole.
    """

    def __init__(
        self,
        env: Any,
        all_facts: list[Facts],
        place: Place,
        statement: Statement,
        resume: int | bool,
    ) -> None:
        facts, self._tokens = all_facts[0], {facts.token for facts in all_facts}
        self._place, self._statement, self._pid = place, statement, os.getpid()
        self._run = place, facts.game, *map(facts.settings.get, Key._fields)
        self._has_reset_steps = isinstance(env, gym.vector.VectorEnv)
        for other in list(_LIVE):
            other._give_way_to(self)
        self._entry = Entry(place, facts)
        n_lanes = sum(facts.n_lanes for facts in all_facts)
        conditions = conditions_of(facts.settings, described_wrappers(env), n_lanes * place.workers)
        progress = first_progress(self._entry, resume, conditions, len(all_facts), statement)
        self._ledgers = open_ledgers(env, all_facts, place, progress)
        self._counted = progress, [0] * len(all_facts)  # and the rounds read of each ledger
        self._conditions, self._remark = conditions, ""
        if facts.settings["senders"] == "learning" and n_lanes * place.workers > 1:
            statement.warn(f"{place.agent} is not ranked. {LANES_APART}")
        self._rate = float(n_lanes)  # the most rounds that a step has played
        self._wait = self._steps_left = 1
        self._read_at = self._saved_at = 0.0
        self._state, self._saves_by_hand = "recording", 0
        _LIVE.add(self)

    def stepped(self) -> None:
        self._steps_left -= 1
        if self._steps_left == 0:
            self._steps_left = 1  # if this fails, as on a full disk, the next step tries again
            self._catch_up()
            self._statement.speak(stacklevel=4)

    def save_progress(self) -> None:
        if self._state == "recording":
            self._saves_by_hand += 1
            self._entry.save(self._read()[0])

    def stop(self) -> None:
        """The environment closes, nobody holds it any more, or Python exits."""
        if self._state != "recording" or self._pid != os.getpid():
            return
        progress = self._leave()
        if progress.is_complete:
            self._finish()
        elif any(self._counted[1]):
            resets = " A step that only resets a lane is no round." if self._has_reset_steps else ""
            warnings.warn(
                f"The run of {self._place.agent} with seed {self._place.seed} stops unfinished, at "
                f"{progress.rounds:,} of {progress.stops[-1]:,} rounds.{resets}",
                stacklevel=3,
            )

    def _give_way_to(self, later: "Recorder") -> None:
        shares_lanes = bool(self._tokens & later._tokens)
        if self._pid == later._pid and (shares_lanes or self._run == later._run):
            self._leave()
        if shares_lanes:  # its wrapper may be under the later one's
            self._state, self._steps_left = "finished", 0

    def _leave(self) -> Progress:
        progress, read = self._read()
        self._counted = dataclasses.replace(progress, is_whole=True), read
        self._state, self._steps_left = "left", 1
        _LIVE.discard(self)
        if any(read):
            self._entry.save(self._counted[0])
        self._entry.release()
        return progress

    def _read(self) -> tuple[Progress, list[int]]:
        """What `_counted` would be now."""
        (before, read), first = self._counted, self._ledgers[0]
        rounds, read = new_rounds(self._ledgers, read)
        conditions = self._conditions | {"violation_penalty": float(first["penalty"][0])}
        charges_truth = any(ledger["privileged"][0] for ledger in self._ledgers)
        progress = dataclasses.replace(
            before.with_rounds(rounds),
            **self._statement.applied_to(before, charges_truth),
            conditions=before.conditions or conditions,
            seconds=before.seconds + (time.perf_counter() - self._read_at if self._read_at else 0),
            mechanism=first["mechanism"].copy(),
            arrays=list(map(lasting_arrays, self._ledgers)),
            is_whole=False,
            saved_by_hand=self._saves_by_hand > 0,
        )
        return progress, read

    def _catch_up(self) -> None:
        if self._state == "left":
            raise InputError(
                f"The run of {self._place.agent} with seed {self._place.seed} was closed, or gave "
                "way to a later record(). Use the environment that that call returned. For the "
                "lanes of a vector environment, call record() once, on the whole."
            )
        if self._state == "ahead":
            self._doubt_a_lead()
            return
        before, last, saves = self._counted[0].rounds, self._read_at, self._saves_by_hand
        self._counted, self._read_at = self._read(), time.perf_counter()
        progress = self._counted[0]
        self._remark_on_conditions()
        if progress.is_complete:
            self._finish()
            return
        if not self._saved_at or self._read_at - self._saved_at > SAVE_EVERY:
            self._entry.save(progress)
            self._saved_at = self._read_at
            if saves != self._saves_by_hand:  # a signal handler has saved more meanwhile
                self.save_progress()
        self._rate = max(self._rate, (progress.rounds - before) / self._wait)
        goal = progress.stops[len(progress.history) if len(self._tokens) > 1 else -1]
        safe = min((goal - progress.rounds) / 2, MOST_ROUNDS) / self._rate
        timely = self._wait * min(SAVE_EVERY / 2 / max(self._read_at - last, 1e-6), 2)
        self._wait = self._steps_left = max(int(min(safe, timely)), 1)

    def _remark_on_conditions(self) -> None:
        remark = self._entry.remark_on(self._counted[0].conditions)
        if remark and remark != self._remark:
            self._statement.warn(remark)
        self._remark = remark

    def _finish(self) -> None:
        progress, state = self._counted[0], self._state
        try:
            self._state = "finished"  # so that no signal handler saves what is being removed
            are_alike = self._entry.finish(progress)
        except BaseException:
            self._state = state
            raise
        if not are_alike:
            self._statement.warn(
                f"The workers of {self._place.agent} differ in their game, settings, lanes or "
                "horizon, so the run stays unfinished. Give them all the same."
            )
        for ledger in self._ledgers:
            ledger["finished"][0] = True
        self._remark_on_conditions()  # parallel jobs may have finished meanwhile
        self._steps_left = 0
        if not self._entry.is_finished():
            self._state, self._steps_left = "ahead", 2 + int(progress.rounds / 10 / self._rate)
        _LIVE.discard(self)

    def _doubt_a_lead(self) -> None:
        """This worker has played a tenth more than its share, in rounds that nobody counts."""
        if not self._entry.is_finished():
            self._statement.doubt(
                "One worker played far beyond its share while others had not finished theirs",
                "Keep the workers in step, or give pretrained=False if no learning came between.",
            )
            progress = self._counted[0]
            standing = self._statement.applied_to(progress, charges_truth=False)
            self._entry.finish(dataclasses.replace(progress, **standing))
        self._state, self._steps_left = "finished", 0
