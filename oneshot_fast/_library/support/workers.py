"""Threads for the compiled core.

Plain threads made for each call, not OpenMP or a standing pool, keep the package safe to fork.
"""

import threading
from collections.abc import Callable, Iterator

from oneshot_fast._core.engine import Cancel
from oneshot_fast._library.support import checks, system

MAX_THREADS = 1024


def thread_count(threads: int | None) -> int:
    """Return the number of threads asked for, or else the processors that the process may use."""
    if threads is not None:
        return checks.whole("threads", threads, 1, MAX_THREADS)
    return system.processor_count()


class Pieces:
    """A range that threads share out, in pieces that shrink so that they finish together."""

    def __init__(self, count: int, threads: int, shortest: int, longest: int) -> None:
        self._count = count
        self._threads = threads
        self._shortest = shortest
        self._longest = longest
        self._next = 0
        self._lock = threading.Lock()

    def take(self) -> Iterator[tuple[int, int]]:
        """Yield the two ends of each piece that this thread gets."""
        while True:
            with self._lock:
                first = self._next
                share = (self._count - first) // (self._threads + 1)
                length = min(max(share, self._shortest), self._longest)
                last = min(first + length, self._count)
                self._next = last
            if first == last:
                return
            yield first, last


def run(job: Callable[[], None], threads: int) -> None:
    """Call job on each thread, this one included. An error in one, or Ctrl-C, stops the rest."""
    cancel = Cancel()
    errors: list[BaseException] = []

    def guarded() -> None:
        try:
            cancel.run(job)
        except BaseException as error:
            errors.append(error)
            cancel.set()

    pool = [threading.Thread(target=guarded, daemon=True) for _ in range(threads - 1)]
    try:
        for thread in pool:
            thread.start()
        guarded()
        _wait_for(pool)
    finally:
        cancel.set()
        _wait_for(pool)
    if errors:
        interrupts = [error for error in errors if not isinstance(error, Exception)]
        raise (interrupts or errors)[0]


def _wait_for(pool: list[threading.Thread]) -> None:
    for thread in pool:
        while thread.is_alive():
            thread.join(0.1)  # with a timeout, to see interrupts that are not signals
