"""Running a long job's tasks in order and in bounded memory."""

from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Executor, Future, wait
from typing import TypeVar

T = TypeVar("T")


def _result_of(future: Future[T]) -> T:
    """Wait for a result, and wake now and then to hear Ctrl-C.

    An interrupt ends a wait only if it is a Unix signal that the system gives to this very thread.
    """
    if isinstance(future, Future):  # a Dask client that is given as the executor has its own kind
        while not future.done():
            wait([future], timeout=0.1)
    return future.result()


def in_order(
    executor: Executor, function: Callable[[range], T], tasks: Iterable[range], window: int
) -> Generator[T, None, None]:
    """Yield the results as Executor.map does, but with at most `window` tasks submitted."""
    pending: deque[Future[T]] = deque()
    try:
        for task in tasks:
            pending.append(executor.submit(function, task))
            if len(pending) >= window:
                yield _result_of(pending.popleft())
        while pending:
            yield _result_of(pending.popleft())
    finally:
        for future in pending:
            future.cancel()
