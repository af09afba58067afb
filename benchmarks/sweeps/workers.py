"""Worker processes that start anew for each sweep, can be cut short, and end with their parent.

A pool that outlives a sweep keeps an agent's old code, and cannot end one job that hangs.
"""

import contextlib
import ctypes
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Generator, Iterable
from itertools import islice
from typing import IO, Any

import cloudpickle

from infoacq_gym._support.checks import InputError
from infoacq_gym.benchmarks.results.runs import Run

from .play import Job, Tick, play

_START = f"""
import os, pickle, signal, sys
signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C
# A thread waits for orders, and must not do so on standard input. A forked child closes that, and
# on Windows a library that is being loaded asks for its type. Either would wait for the thread.
orders = os.fdopen(os.dup(0), "rb")
os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
sys.path[:] = pickle.load(orders)
from {__name__} import serve
serve(orders)
"""
_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
Outcome = tuple[Job, list[Run] | None]  # None if the worker's copy of the agent is another agent


def pack(job: Job) -> bytes:
    try:
        return bytes(cloudpickle.dumps(job))
    except (TypeError, pickle.PicklingError) as error:
        raise InputError(
            f"The agent {job.key.agent} cannot be sent to a worker: {error}. Create that object "
            "inside the factory, or give --workers 1 and no time limit."
        ) from None


def play_packed(packed: bytes, tick: Tick | None = None) -> list[Run] | None:
    """The runs of a job from another process, or None if its agent is not the same here."""
    try:
        job: Job = pickle.loads(packed)
        same = job.entrant.is_same_here()
    except (Exception, SystemExit):  # such as a module that has gone from the disk
        return None
    return play(job, tick) if same else None


def _send(channel: IO[bytes], message: Any) -> None:
    pickle.dump(message, channel)
    channel.flush()


def serve(orders: IO[bytes]) -> None:
    """A worker's life. What an agent prints goes to standard error."""
    if sys.platform == "linux":  # the kernel ends it with its parent, even inside compiled code
        ctypes.CDLL(None).prctl(1, signal.SIGKILL)
    channel, jobs = os.fdopen(os.dup(1), "wb"), queue.SimpleQueue[bytes]()
    os.dup2(2, 1)
    if hasattr(os, "register_at_fork"):  # or an agent's child would hide this worker's death
        os.register_at_fork(after_in_child=lambda: os.dup2(0, channel.fileno()))

    def listen() -> None:
        with contextlib.suppress(EOFError, pickle.UnpicklingError):
            while True:
                jobs.put(pickle.load(orders))
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        runs = play_packed(jobs.get(), lambda rounds: _send(channel, ("played", rounds)))
        sys.stdout.flush()
        _send(channel, ("done", runs))


class _Worker:
    def __init__(self, inbox: queue.SimpleQueue[Any], threads: int) -> None:
        limits = dict.fromkeys(_THREADS, str(threads))
        pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        self.process: Any = subprocess.Popen(
            [sys.executable, "-P", "-c", _START], env=limits | os.environ, **pipes
        )
        self._tell(sys.path)
        threading.Thread(target=self._listen, args=(inbox,), daemon=True).start()

    def begin(self, label: Any, packed: bytes, seconds: float | None) -> None:
        self.label, self.seconds = label, seconds
        self.started = float("inf")  # the clock starts when the agent's module has loaded
        self._tell(packed)

    def _tell(self, message: Any) -> None:
        with contextlib.suppress(OSError):  # it has died, which `_listen` reports
            _send(self.process.stdin, message)

    def _listen(self, inbox: queue.SimpleQueue[Any]) -> None:
        with self.process.stdout, contextlib.suppress(EOFError, pickle.UnpicklingError):
            while True:
                inbox.put((self, *pickle.load(self.process.stdout)))
        error = ChildProcessError(
            f"Its worker died with status {self.process.wait()}, from a crash or for lack of "
            "memory. Try fewer --workers, or a smaller --batch-size."
        )
        inbox.put((self, "lost", error))

    def end(self) -> None:
        self.process.kill()
        self.process.wait()
        with contextlib.suppress(OSError):
            self.process.stdin.close()


def _run_packs(
    packs: Iterable[tuple[Any, bytes, float | None]], n_workers: int, tick: Tick
) -> Generator[tuple[Any, Any], None, None]:
    """From a label, a packed job and its seconds: the label with the result or an exception."""
    waiting, inbox = iter(packs), queue.SimpleQueue[Any]()
    workers: list[_Worker] = []
    try:
        while True:
            idle = [worker for worker in workers if worker.label is None]
            for label, packed, seconds in islice(waiting, n_workers - len(workers) + len(idle)):
                if not idle:
                    workers.append(_Worker(inbox, max((os.cpu_count() or 1) // n_workers, 1)))
                (idle.pop() if idle else workers[-1]).begin(label, packed, seconds)
            if all(worker.label is None for worker in workers):
                return
            worker, kind, content = _next_event(inbox, workers)
            if kind == "played":
                worker.started = min(worker.started, time.monotonic())
                tick(content)
            elif worker in workers:
                label, worker.label = worker.label, None
                if kind == "lost":
                    worker.end()
                    workers.remove(worker)
                if label is not None:
                    yield label, content
    finally:
        for worker in workers:
            worker.end()


def _next_event(inbox: queue.SimpleQueue[Any], workers: list[_Worker]) -> Any:
    while True:
        for worker in workers if inbox.empty() else ():
            late = worker.seconds and time.monotonic() - worker.started > worker.seconds
            if late and worker.label is not None:
                return worker, "lost", TimeoutError("It ran over the time limit.")
        with contextlib.suppress(queue.Empty):
            return inbox.get(timeout=0.1)


def run_in_workers(
    jobs: list[Job], n_workers: int, time_limit: float | None, tick: Tick
) -> Generator[Outcome, None, None]:
    """Each job as it ends. One that crashes or overruns its worker fails alone."""
    packs = ((job, pack(job), time_limit and time_limit * len(job.seeds)) for job in jobs)
    with contextlib.closing(_run_packs(packs, n_workers, tick)) as results:
        for job, result in results:
            yield job, job.failed(result) if isinstance(result, Exception) else result


def play_in_worker(packed: bytes, seconds: float) -> Any:
    """`play_packed` in a process of its own, which has this long."""
    ((_, result),) = _run_packs([(0, packed, seconds)], 1, lambda rounds: None)
    if isinstance(result, Exception):
        raise result
    return result
