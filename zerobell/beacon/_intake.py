"""Reading a live source in a thread of its own, so that its writer never waits for the beacon."""

import math
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from typing import Self, cast

from zerobell.bell import Rounds
from zerobell.protocol.rounds import Reader, Recorded

_MOST_WAITING = 2**25
"""Beyond so many rounds the source is faster than its settings can be tested, and has to wait."""


class Intake:
    """Opens a record, and hands out its feed. Use it in a `with` block."""

    def __init__(self, open_record: Callable[[], Recorded]) -> None:
        self._source = open_record().__enter__()
        self._feed, self._waiting, self._change = self._source, deque[Rounds](), threading.Condition()
        self._arrived = self._handed = 0
        self.dropped = 0
        """The rounds that came before the present feed's first."""
        self._ended, self._failure = False, cast(BaseException | None, None)

    def __enter__(self) -> Self:
        if self._source.live:
            # While the thread holds standard input, Python does not try to close it under a blocked read.
            threading.Thread(target=self._read, args=[sys.stdin], daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        if not self._source.live:
            self._source.__exit__()
        with self._change:
            self._ended = True
            self._change.notify_all()

    def feed(self) -> Recorded:
        """Return a feed of the rounds that no earlier one has been handed. A file has only one."""
        if self._source.live:
            self.dropped = self._handed
            self._feed = Recorded(lambda: nullcontext(cast(Reader, self)), live=True)
        return self._feed

    @property
    def backlog(self) -> int:
        """The rounds that have arrived, and that the feed has yet to give. A file has none."""
        return self._arrived - self.dropped - self._feed.position if self._source.live else 0

    def discard(self) -> None:
        """Forget the rounds that wait."""
        with self._change:
            self._waiting.clear()
            self._handed = self._arrived
            self._change.notify_all()

    def __getattr__(self, name: str) -> object:
        return getattr(self._source.reader, name)

    def __iter__(self) -> Iterator[Rounds]:
        while True:
            with self._change:
                self._change.wait_for(lambda: self._waiting or self._ended)
                if not self._waiting:
                    break
                self._handed += len(batch := self._waiting.popleft())
                self._change.notify_all()
            yield batch
        if self._failure:
            raise self._failure

    def _read(self, _standard_input: object) -> None:
        try:
            with self._source:
                for batch in self._source.take(math.inf):
                    with self._change:
                        self._waiting.append(batch)
                        self._arrived += len(batch)
                        self._change.notify_all()
                        self._change.wait_for(
                            lambda: self._ended or self._arrived - self._handed < _MOST_WAITING
                        )
                        if self._ended:
                            return
        except BaseException as failure:
            self._failure = failure
        with self._change:
            self._ended = True
            self._change.notify_all()
