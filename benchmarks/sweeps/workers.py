"""Worker processes that start anew for each sweep, can be cut short, and end with their parent.

Each worker has a loky executor of its own, so that a job that hangs or crashes ends no other.
"""

import concurrent.futures
import contextlib
import ctypes
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import time
from collections.abc import Generator
from dataclasses import replace
from typing import Any

import cloudpickle
from joblib.externals import loky

from infoacq_gym._support.checks import InputError
from infoacq_gym._support.modules import users_modules
from infoacq_gym.benchmarks.results.runs import Run

from .play import Job, Tick, play

_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_to_parent: list[Any] = []  # in a worker: its end of the pipe, for the rounds that it has played
Outcome = tuple[Job, list[Run]]


def pack(job: Job) -> bytes:
    """With the user's modules as this process holds them, unless those cannot be pickled."""
    factories = [] if job.spec.built_in else job.spec.factories()
    modules = [module for factory in factories for module in users_modules(factory)]
    own = {m for m in modules if m.__name__ not in cloudpickle.list_registry_pickle_by_value()}
    with contextlib.suppress(TypeError, pickle.PicklingError), contextlib.ExitStack() as stack:
        for module in own:
            cloudpickle.register_pickle_by_value(module)
            stack.callback(cloudpickle.unregister_pickle_by_value, module)
        spec = replace(job.spec, factory=next(iter(factories), None))
        return bytes(cloudpickle.dumps(replace(job, spec=spec)))
    try:
        return bytes(cloudpickle.dumps(job))
    except (TypeError, pickle.PicklingError) as error:
        raise InputError(
            f"The agent {job.key.agent} cannot be sent to a worker: {error}. Create that object "
            "inside the factory, or give --workers 1 and no time limit."
        ) from None


def _start(pipe: Any) -> None:
    """A worker's first act. What an agent prints goes to standard error."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C
    os.dup2(2, 1)
    _to_parent.append(pipe)
    if sys.platform == "linux":  # the kernel ends it with its parent, even inside compiled code
        ctypes.CDLL(None).prctl(1, signal.SIGKILL)

    def watch() -> None:
        with contextlib.suppress(EOFError, OSError):
            pipe.recv()  # nothing comes, until the parent's end closes
        os._exit(0)

    threading.Thread(target=watch, daemon=True).start()


def _play_packed(packed: bytes) -> list[Run]:
    return play(pickle.loads(packed), _to_parent[0].send)


class _Worker:
    def __init__(self, threads: int) -> None:
        self._pipe, theirs = multiprocessing.Pipe()
        limits = {name: os.environ.get(name, str(threads)) for name in _THREADS}
        self._pool = loky.ProcessPoolExecutor(1, initializer=_start, initargs=(theirs,), env=limits)

    def begin(self, job: Job, time_limit: float | None) -> None:
        self.job, self.future = job, self._pool.submit(_play_packed, pack(job))
        self._seconds = (time_limit or float("inf")) * len(job.seeds)
        self._deadline = float("inf")  # the clock starts when the agent's module has loaded

    def result(self, tick: Tick) -> list[Run] | Exception | None:
        """None while it plays. After an exception, it plays no more."""
        is_done = self.future.done()
        while self._pipe.poll():
            tick(self._pipe.recv())
            self._deadline = min(self._deadline, time.monotonic() + self._seconds)
        if not is_done:
            is_late = time.monotonic() > self._deadline
            return TimeoutError("It ran over the time limit.") if is_late else None
        if isinstance(error := self.future.exception(), loky.BrokenProcessPool):
            codes = str(error).partition("{")[2].partition("}")[0]
            return ChildProcessError(
                f"Its worker died ({codes}), from a crash or for lack of memory. Try fewer "
                "--workers, or a smaller --batch-size."
            )
        return error or self.future.result()  # type: ignore[no-any-return]

    def end(self) -> None:
        self._pool.shutdown(kill_workers=True)
        self._pipe.close()


def run_in_workers(
    jobs: list[Job], n_workers: int, time_limit: float | None, tick: Tick
) -> Generator[Outcome, None, None]:
    """Each job as it ends. One that crashes or overruns its worker fails alone."""
    waiting, busy, idle = list(jobs), list[_Worker](), list[_Worker]()
    try:
        while waiting or busy:
            while waiting and len(busy) < n_workers:
                threads = max((os.cpu_count() or 1) // n_workers, 1)
                busy.append(idle.pop() if idle else _Worker(threads))
                busy[-1].begin(waiting.pop(0), time_limit)
            concurrent.futures.wait([worker.future for worker in busy], 0.1, "FIRST_COMPLETED")
            for worker in list(busy):
                if (result := worker.result(tick)) is None:
                    continue
                busy.remove(worker)
                if isinstance(result, Exception):
                    worker.end()
                    result = worker.job.failed(result)
                else:
                    idle.append(worker)
                yield worker.job, result
    finally:
        for worker in busy + idle:
            worker.end()
