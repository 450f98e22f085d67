"""Running a function over batches of runs: in this thread, on threads, or on a Dask cluster."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from typing import Any, TypeVar

from normcore.errors import InputError

Item = TypeVar("Item")
Value = TypeVar("Value")

Progress = Callable[[str, int, int], None]
"""Called with what is being done, the steps finished and the steps in all."""

MOST_THREADS = 8
_CONNECT_SECONDS = 15
_WORKER_SECONDS = 120

progress: ContextVar[Progress | None] = ContextVar("progress", default=None)
activity: ContextVar[str] = ContextVar("activity", default="Working")
_client: ContextVar[Any] = ContextVar("client", default=None)
_nested: ContextVar[bool] = ContextVar("nested", default=False)


@contextmanager
def setting(variable: ContextVar[Value], value: Value) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


def report_progress(done: int, total: int) -> None:
    if not _nested.get() and (report := progress.get()):
        report(activity.get(), done, total)


def tracked(items: Iterable[Item], total: int) -> Iterator[Item]:
    """Pass items on, telling the progress display about each."""
    for done, item in enumerate(items, start=1):
        yield item
        report_progress(done, total)


@contextmanager
def cluster(address: str | None) -> Iterator[None]:
    """Send the work inside this block to a dask.distributed scheduler, if one is named."""
    if address is None:
        yield
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "A scheduler needs the 'dask' extra. In the normcore folder: pip install '.[dask]'"
        ) from None
    try:
        client = Client(address, set_as_default=False, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address!r} ({error}). Check the address."
        ) from None
    with client, setting(_client, client):
        try:
            client.wait_for_workers(1, timeout=_WORKER_SECONDS)
        except TimeoutError:
            raise InputError(f"The scheduler at {address!r} has no workers. Start one.") from None
        yield


def ordered_map(
    function: Callable[[Item], Value], items: Sequence[Item], *, threads: int
) -> Iterator[Value]:
    """Yield `function(item)` in order, with few results waiting in memory at any time."""
    if _nested.get():
        return map(function, items)
    if (client := _client.get()) is not None:
        results = _on_cluster(client, function, items)
    elif threads > 1 and len(items) > 1:
        results = on_threads(function, items, threads)
    else:
        results = map(function, items)
    return tracked(results, len(items))


def _call(function: Callable[[Item], Value], item: Item) -> Value:
    with setting(_nested, True):
        return function(item)


def _ahead(submit: Callable[[Item], Any], items: Iterable[Item], depth: int) -> Iterator[Any]:
    waiting: deque[Any] = deque()
    for item in items:
        waiting.append(submit(item))
        if len(waiting) > depth:
            yield waiting.popleft().result()
    while waiting:
        yield waiting.popleft().result()


def on_threads(
    function: Callable[[Item], Value], items: Iterable[Item], most: int = MOST_THREADS
) -> Iterator[Value]:
    """Like `ordered_map`, always on this machine; `items` are drawn only a few ahead."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    threads = min(cores or 1, most)
    with ThreadPoolExecutor(threads) as pool:
        yield from _ahead(
            lambda item: pool.submit(copy_context().run, _call, function, item), items, threads + 1
        )


@contextmanager
def single_threaded_algebra() -> Iterator[None]:
    """Around `on_threads` that multiply small matrices: BLAS's own threads would fight them."""
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1, user_api="blas"):
        yield


def _on_cluster(
    client: Any, function: Callable[[Item], Value], items: Sequence[Item]
) -> Iterator[Value]:
    # The function travels as a task's result: unlike scattered data, that survives a lost worker.
    shared = client.submit(lambda: function, pure=False)
    depth = 4 * max(sum(client.nthreads().values()), 1)
    return _ahead(lambda item: client.submit(_call, shared, item, pure=False), items, depth)
