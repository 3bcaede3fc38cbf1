"""Spreads array work over the cores, with results that do not depend on how many there are."""

import os
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager
from functools import cache
from typing import Any, TypeVar

Item = TypeVar("Item")
Returned = TypeVar("Returned")

_MOST_THREADS = 16  # beyond this they only queue for the interpreter
_WORTHWHILE_SECONDS = 0.03  # threads lose time on less work than this


def thread_count() -> int:
    """OMP_NUM_THREADS if it is set, and otherwise the cores that this process may use."""
    asked = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    if asked.isdecimal() and int(asked) > 0:
        return min(int(asked), _MOST_THREADS)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _MOST_THREADS)


def map_in_order(function: Callable[[Item], Returned], items: Sequence[Item]) -> Iterator[Returned]:
    """Like `map`. The first item shows whether the others are worth several threads."""
    started = time.perf_counter()
    first = [function(item) for item in items[:1]]
    seconds_left = (time.perf_counter() - started) * (len(items) - 1)
    yield from first
    threads = thread_count() if seconds_left > _WORTHWHILE_SECONDS else 1
    yield from map(function, items[1:]) if threads == 1 else _threaded(function, items[1:], threads)


def _threaded(
    function: Callable[[Item], Returned], items: Iterable[Item], threads: int
) -> Iterator[Returned]:
    """The function's results in order. Few items are in progress, so memory stays bounded."""
    with ThreadPoolExecutor(threads, thread_name_prefix="akstudio-sweep") as executor:
        ahead: deque[Future[Returned]] = deque()
        for item in items:
            ahead.append(executor.submit(function, item))
            if len(ahead) > 2 * threads:
                yield ahead.popleft().result()
        while ahead:
            yield ahead.popleft().result()


def serial_blas() -> AbstractContextManager[object]:
    """Keeps BLAS on the thread that calls it: its own threads would change the rounding."""
    return _libraries().limit(limits=1, user_api="blas")


@cache
def _libraries() -> Any:
    import scipy.linalg  # noqa: F401  # SciPy has a BLAS of its own, which must be loaded to be found
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
