# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a sweep's work runs: on local threads, or on a Dask cluster."""

import contextlib
import pickle
import time
from concurrent.futures import Executor, ThreadPoolExecutor
from typing import Any, Callable, ContextManager, Iterator, NamedTuple, Optional

from ..arguments import whole
from ..machine import cores

MAX_WORKERS = 1024
CONNECT_SECONDS = 10
NO_WORKER_SECONDS = 60


class Workers(NamedTuple):
    executor: Executor
    slots: Callable[[], int]  #: how many tasks it should hold at a time
    #: Gives what stands for a large argument of many tasks, so that it travels once.
    share: Callable[[Any], Any]


@contextlib.contextmanager
def _threads(count: int) -> Iterator[Workers]:
    # The simulator releases the GIL, so threads scale as processes would.
    executor = ThreadPoolExecutor(count)
    try:
        yield Workers(executor, lambda: 2 * count, lambda value: value)
    finally:
        executor.shutdown(wait=False, cancel_futures=True)


@contextlib.contextmanager
def _cluster(address: str) -> Iterator[Workers]:
    try:
        from cloudpickle import dumps
        from distributed import Client
    except ImportError:
        raise RuntimeError("a scheduler needs Dask: install python3-distributed") from None
    try:
        client: Any = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except OSError as error:
        raise RuntimeError(f"no Dask scheduler answers at {address}: {error}") from None
    threads, asked, staffed = 0, 0.0, time.monotonic()

    def slots() -> int:
        nonlocal threads, asked, staffed
        now = time.monotonic()
        if now - asked > 1:
            threads, asked = sum(client.nthreads().values()), now
        if threads:
            staffed = now
        elif now - staffed > NO_WORKER_SECONDS:
            raise RuntimeError(f"the Dask cluster at {address} has had no workers for "
                               f"{NO_WORKER_SECONDS} s")
        return 3 * max(threads, 1)

    with client:
        # Unlike scattered data, a task's result is made again when its worker is lost.
        yield Workers(client.get_executor(pure=False), slots, lambda value: client.submit(
            pickle.loads, dumps(value), pure=False))


def open_workers(workers: Optional[int], scheduler: Optional[str]) -> ContextManager[Workers]:
    """Checks the arguments now; the workers start when the context is entered."""
    if scheduler is not None:
        if workers is not None:
            raise ValueError("give workers or a scheduler, not both: a cluster has its own")
        if not scheduler:
            raise ValueError("the scheduler's address is empty")
        return _cluster(scheduler)
    if workers is None:
        return _threads(cores())
    return _threads(whole("workers", workers, 1, MAX_WORKERS))
