"""Spreading work over this machine's cores or a Dask cluster, with results in order."""

from __future__ import annotations

import multiprocessing
import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor
from contextlib import contextmanager
from typing import TYPE_CHECKING, TypeVar

from consensus_ros.errors import InputError, RunError

if TYPE_CHECKING:
    from distributed import Client

Result = TypeVar("Result")
_TASKS_PER_WORKER = 4


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Workers:
    def __init__(self, executor: Executor | None, count: int) -> None:
        self._executor = executor
        self._window = _TASKS_PER_WORKER * count

    def map(
        self, function: Callable[..., Result], tasks: Iterable[tuple[object, ...]]
    ) -> Iterator[Result]:
        """Only a few tasks are under way at a time, so memory does not grow with their number."""
        if self._executor is None:
            yield from (function(*task) for task in tasks)
            return
        waiting: deque[Future[Result]] = deque()
        try:
            for task in tasks:
                waiting.append(self._executor.submit(function, *task))
                if len(waiting) >= self._window:
                    yield waiting.popleft().result()
            while waiting:
                yield waiting.popleft().result()
        except BrokenExecutor:
            raise RunError(
                "a worker died; repeat the command to go on from the finished rows"
            ) from None


@contextmanager
def open_workers(count: int | None = None, scheduler: str | None = None) -> Iterator[Workers]:
    if count is not None and count < 1:
        raise InputError(f"workers is {count}; it must be at least 1")
    count = count or usable_cores()
    if scheduler is not None:
        with _dask_client(scheduler) as client:
            threads = sum(client.nthreads().values())
            yield Workers(client.get_executor(pure=False), max(threads, count))
    elif count == 1:
        yield Workers(None, 1)
    else:
        # Forked workers start at once, and need no `if __name__` guard in a user's script.
        forks = "fork" in multiprocessing.get_all_start_methods()
        context = multiprocessing.get_context("fork" if forks else "spawn")
        with ProcessPoolExecutor(count, context, _follow_parent) as executor:
            try:
                yield Workers(executor, count)
            except BaseException:
                for worker in list(executor._processes.values()):
                    worker.kill()
                raise


def _follow_parent() -> None:
    """Leave Ctrl-C to the parent, and end when it is gone."""
    parent = multiprocessing.parent_process()
    assert parent is not None

    def watch() -> None:
        while os.getppid() == parent.pid:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=watch, daemon=True).start()


def _dask_client(address: str) -> Client:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs the extra [dask]; run `pip install '.[dask]'` in the checkout"
        ) from None
    try:
        return Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address} ({error}); check the address"
        ) from None
