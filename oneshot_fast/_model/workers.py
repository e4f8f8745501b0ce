"""Threads for the compiled core, and Ctrl-C while it runs.

Plain threads made for each call, not OpenMP or a standing pool, keep the package safe to fork.
"""

import os
import threading
from collections.abc import Callable, Iterator
from typing import TypeVar

from oneshot_fast._core.engine import Cancel
from oneshot_fast._model import checks
from oneshot_fast._model.quota import processor_quota

T = TypeVar("T")

MAX_THREADS = 1024
# In cells times parameters squared. Less than this ends too soon to need interrupting.
BRIEF_WORK = 200_000


def thread_count(threads: int | None) -> int:
    if threads is not None:
        return checks.whole("threads", threads, 1, MAX_THREADS)
    has_affinity = hasattr(os, "sched_getaffinity")
    processors = len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1
    return min(processors, processor_quota())


class Pieces:
    """Shares out range(count), in pieces that shrink so that the threads finish together.

    The thread that made it takes at most `brief` at a time, unless that is 0: see `run`.
    """

    def __init__(self, count: int, threads: int, longest: int, brief: int) -> None:
        self._next, self._count, self._threads = 0, count, threads
        self._longest, self._brief = longest, brief
        self._maker, self._lock = threading.get_ident(), threading.Lock()

    def take(self) -> Iterator[tuple[int, int]]:
        is_maker = threading.get_ident() == self._maker
        longest = self._brief if is_maker and self._brief else self._longest
        while True:
            with self._lock:
                first = self._next
                share = max((self._count - first) // (self._threads + 1), self._brief, 1)
                last = self._next = min(first + min(share, longest), self._count)
            if first == last:
                return
            yield first, last


def run(job: Callable[[Cancel], T], work: int, threads: int = 1, pauses: bool = False) -> list[T]:
    """Call job on each thread. This thread must stay free to receive Ctrl-C, so it only waits,
    unless job `pauses`: returns from the core after each brief piece of work."""
    cancel = Cancel()
    if work <= BRIEF_WORK:
        return [job(cancel)]
    results: list[T] = []
    errors: list[BaseException] = []

    def guarded() -> None:
        try:
            results.append(job(cancel))
        except BaseException as error:
            errors.append(error)
            cancel.set()

    pool = [threading.Thread(target=guarded, daemon=True) for _ in range(threads - pauses)]
    try:
        for thread in pool:
            thread.start()
        if pauses:  # speed: handing work to a new thread can take a millisecond
            results.append(job(cancel))
        for thread in pool:
            while thread.is_alive():
                thread.join(0.1)  # with a timeout, also for interrupts that are not signals
    finally:
        cancel.set()
        for thread in pool:
            if thread.is_alive():
                thread.join()
    if errors:
        raise errors[0]
    return results
