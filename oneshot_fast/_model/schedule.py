"""Running a long job's tasks in order, in bounded memory, with progress and Ctrl-C."""

import sys
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from typing import TypeVar

T = TypeVar("T")


def in_order(
    executor: Executor, function: Callable[[range], T], tasks: Iterable[range], window: int
) -> Generator[T, None, None]:
    """Like Executor.map, but never with more than `window` tasks submitted."""
    pending: deque[Future[T]] = deque()
    try:
        for task in tasks:
            pending.append(executor.submit(function, task))
            if len(pending) >= window:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()


@contextmanager
def progress_bar(
    total: int | None, unit: str, show: bool | None
) -> Iterator[Callable[[int], object]]:
    """Yields the function to call with each amount done. By default the bar appears on a
    terminal after a second."""
    if not (show or (show is None and sys.stderr is not None and sys.stderr.isatty())):
        yield lambda amount: None
        return
    from tqdm import tqdm

    with tqdm(total=total, unit=f" {unit}", unit_scale=True, delay=0 if show else 1) as bar:
        yield bar.update
