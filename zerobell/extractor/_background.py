"""A thread that hashes while the caller goes on."""

import threading
import weakref
from collections.abc import Callable
from concurrent.futures import Future, wait
from queue import SimpleQueue
from typing import Any, TypeVar

T = TypeVar("T")
_Task = tuple[Callable[[], Any], Future[Any]]


class Background:
    """Does its work in order, on one thread, which ends when nothing refers to this object.

    Python's exit does not wait for the thread, as it would for an executor's, since a long product cannot be
    interrupted. A new thread for each task would leave freed memory in every one of the allocator's arenas.
    """

    def __init__(self) -> None:
        self._tasks: SimpleQueue[_Task | None] = SimpleQueue()
        weakref.finalize(self, self._tasks.put, None)
        threading.Thread(target=_serve, args=[self._tasks], name="zerobell-hash", daemon=True).start()

    def begin(self, work: Callable[[], T]) -> Future[T]:
        """Queue some work."""
        future: Future[T] = Future()
        self._tasks.put((work, future))
        return future


def _serve(tasks: SimpleQueue[_Task | None]) -> None:
    while task := tasks.get():
        work, future = task
        try:
            future.set_result(work())
        except Exception as error:
            future.set_exception(error)
        # An idle thread must not keep a tile of secret bits.
        del task, work, future


def awaited(future: Future[T]) -> T:
    """Wait for some work, and return its result."""
    # Windows delivers Ctrl-C only between waits.
    while not wait([future], timeout=0.2).done:
        pass
    return future.result()
