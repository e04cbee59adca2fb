"""Spreading work over this machine's cores or a Dask cluster, with results in order."""

from __future__ import annotations

import multiprocessing
import multiprocessing.connection
import os
import pickle
import signal
import threading
import time
import traceback
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import contextmanager, suppress
from functools import partial
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from typing import TYPE_CHECKING, Any, TypeVar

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
        with _ProcessPool() as pool:
            for _ in range(count):
                pool.add_worker()
            yield Workers(pool, count)


class _ProcessPool(Executor):
    """Gives each worker its own pipe, which ends when the worker does, even in mid-message.

    ProcessPoolExecutor's workers share one pipe, on which it waits for ever for the rest of a dead
    worker's result. This pool has no thread either: it works while a caller waits for a result.
    """

    def __init__(self) -> None:
        self._workers: dict[Connection, BaseProcess] = {}
        self._queued: deque[tuple[Future[Any], Callable[[], object]]] = deque()
        self._busy: dict[Connection, Future[Any]] = {}

    def add_worker(self) -> None:
        # Forked workers start at once, and need no `if __name__` guard in a user's script.
        forks = "fork" in multiprocessing.get_all_start_methods()
        context: Any = multiprocessing.get_context("fork" if forks else "spawn")
        ours, theirs = context.Pipe()
        with theirs:
            worker = context.Process(target=_serve, args=(theirs,))
            worker.start()
            self._workers[ours] = worker

    def submit(self, function: Callable[..., Result], /, *task: Any, **keys: Any) -> Future[Result]:
        future: Future[Result] = _PoolFuture(self)
        self._queued.append((future, partial(function, *task, **keys)))
        return future

    def work_until_done(self, future: Future[Any]) -> None:
        try:
            self._hand_out_tasks()
            while not future.done():
                self._take_answers()
                self._hand_out_tasks()
        except (EOFError, OSError) as error:
            raise BrokenExecutor from error

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        for worker in self._workers.values():
            worker.kill()
        for pipe, worker in self._workers.items():
            worker.join()
            pipe.close()

    def _hand_out_tasks(self) -> None:
        """Only to idle workers. A busy one may be writing, and then both ends would block."""
        for pipe in self._workers:
            if self._queued and pipe not in self._busy:
                self._busy[pipe], call = self._queued.popleft()
                pipe.send(call)

    def _take_answers(self) -> None:
        answered = multiprocessing.connection.wait(self._busy)
        for pipe in [pipe for pipe in self._busy if pipe in answered]:
            future, (value, trace) = self._busy.pop(pipe), pipe.recv()
            if trace is None:
                future.set_result(value)
            else:
                value.__cause__ = RuntimeError(f"in a worker:\n{trace}")
                future.set_exception(value)


class _PoolFuture(Future):
    def __init__(self, pool: _ProcessPool) -> None:
        super().__init__()
        self._pool = pool

    def result(self, timeout: float | None = None) -> Any:
        self._pool.work_until_done(self)
        return super().result()


def _serve(pipe: Connection) -> None:
    """A worker's life: answer each call with its result, or with its error and traceback."""
    _follow_parent()
    with suppress(EOFError, OSError):  # The parent is gone.
        while True:
            call = pipe.recv_bytes()
            try:
                answer = pickle.dumps((pickle.loads(call)(), None))
            except BaseException as error:
                answer = pickle.dumps((_portable(error), traceback.format_exc()))
            print(end="", flush=True)  # Workers are killed, which would lose a plugin's output.
            pipe.send_bytes(answer)


def _portable(error: BaseException) -> BaseException:
    """A plug-in's own exception may not survive being pickled."""
    try:
        pickle.loads(pickle.dumps(error))
    except Exception:
        return RuntimeError(f"{type(error).__name__}: {error}")
    return error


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
