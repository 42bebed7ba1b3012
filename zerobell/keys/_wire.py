"""Messages over any byte stream, and their authentication.

A frame is a byte for its kind, four for its length, its body, and eight of SHA-256 over all that its sender
has sent, and the peer's greeting. That digest only tells of damage early. What stops a forger is the closing
tag of each party: a polynomial hash of the whole exchange, plus a pad.
"""

import hashlib
import hmac
import queue
import socket
import threading
from collections.abc import Callable
from contextlib import suppress
from enum import IntEnum
from typing import Any, TypeVar

from zerobell._errors import RefusalError
from zerobell.certification.proof import MOST_TRAFFIC
from zerobell.keys._spending import Pads

_PRIME = 2**127 - 1
_HEAD, _DIGEST = 5, 8

Value = TypeVar("Value")


class Message(IntEnum):
    """The kinds of frame, in the order in which they first come."""

    GREETING = 0xB0
    PASSWORD = 0xB1
    SETTINGS = 0xB2
    TAG_KEY = 0xB3
    TAG = 0xB4
    SYNDROME = 0xB5
    MORE = 0xB6
    COUNTS = 0xB7
    SEED = 0xB8
    CLOSING = 0xB9


def polynomial_hash(message: bytes, key: int) -> int:
    """Evaluate the message's pieces of 15 bytes, each under a leading 1, at the key, modulo 2^127 - 1.

    >>> polynomial_hash(bytes(15) + b"\\x07", 10) == (2**120 * 10 + 0x107) * 10
    True
    """
    value = 0
    for first in range(0, len(message), 15):
        value = (value + int.from_bytes(b"\x01" + message[first : first + 15])) * key % _PRIME
    return value


class Wire:
    """One party's end: Alice's is `side` 0. The stream is a socket, or has `read` and `write`."""

    def __init__(self, stream: Any, side: int, timeout: float) -> None:
        self._stream, self._side, self._timeout = stream, side, timeout
        self._said = bytearray(), bytearray()
        self._digests = hashlib.sha256(), hashlib.sha256()

    def greet(self, body: bytes) -> bytes:
        """Trade greetings of one length. Every later frame depends on both."""
        self.send(Message.GREETING, body)
        answer = self.receive(Message.GREETING, len(body))
        self._digests[self._side].update(answer)
        self._digests[1 - self._side].update(body)
        return answer

    def trade(self, kind: Message, body: bytes, size: int) -> bytes:
        """Send a message and return the peer's of that kind and size. Alice goes first."""
        if self._side == 0:
            self.send(kind, body)
        answer = self.receive(kind, size)
        if self._side == 1:
            self.send(kind, body)
        return answer

    def send(self, kind: Message, body: bytes = b"") -> None:
        """Send one message."""
        frame = bytes([kind]) + len(body).to_bytes(_HEAD - 1) + body
        digest = self._noted(self._side, frame)
        self._in_time(lambda: self._write(frame + digest))

    def receive(self, kind: Message, size: int) -> bytes:
        """Return the next message, which must have this kind and size."""
        return self.receive_any({kind: range(size, size + 1)})[1]

    def receive_any(self, sizes: dict[Message, range]) -> tuple[Message, bytes]:
        """Return the next message with its kind. One of any other kind or size is refused unread."""
        head = self._in_time(lambda: self._read(_HEAD))
        size, due = (
            int.from_bytes(head[1:]),
            " or ".join(kind.name.lower().replace("_", " ") for kind in sizes),
        )
        if head[0] not in sizes:
            raise _refusal(f"the peer sent something else where its {due} was due")
        if size not in (allowed := sizes[kind := Message(head[0])]):
            rule = f"{'at most ' * (len(allowed) > 1)}{allowed[-1]:,}"
            raise _refusal(f"the peer's {due} has {size:,} bytes, and must have {rule}")
        rest = self._in_time(lambda: self._read(size + _DIGEST))
        if self._noted(1 - self._side, head + rest[:size]) != rest[size:]:
            raise _refusal(f"the peer's {due} was changed on its way, or belongs to another exchange")
        return kind, rest[:size]

    def authenticate(self, pads: Pads) -> None:
        """Refuse unless the peer has seen the same exchange. Bob vouches for it only once Alice has."""
        exchange = len(self._said[0]).to_bytes(8) + self._said[0] + self._said[1]
        if len(exchange) > MOST_TRAFFIC:
            raise _refusal("the exchange is too long to authenticate")
        value = polynomial_hash(exchange, pads.hash_key)
        for side, mask in enumerate(pads.masks):
            tag = ((value + mask) % 2**128).to_bytes(16)
            if side == self._side:
                self.send(Message.CLOSING, tag)
            elif not hmac.compare_digest(self.receive(Message.CLOSING, 16), tag):
                raise _refusal("authentication failed: a message was forged, or the peer has another secret")

    def _noted(self, side: int, frame: bytes) -> bytes:
        self._said[side].extend(frame)
        self._digests[side].update(frame)
        return self._digests[side].digest()[:_DIGEST]

    def _read(self, count: int) -> bytes:
        read, gathered = getattr(self._stream, "recv", None) or self._stream.read, bytearray()
        while len(gathered) < count:
            if not (piece := read(min(count - len(gathered), 2**20))):
                raise ConnectionError
            gathered += piece
        return bytes(gathered)

    def _write(self, frame: bytes) -> None:
        write, left = getattr(self._stream, "send", None) or self._stream.write, memoryview(frame)
        while left:
            written = write(bytes(piece := left[: 2**20]))
            left = left[len(piece) if written is None else written :]
        if hasattr(self._stream, "flush"):
            self._stream.flush()

    def _in_time(self, step: Callable[[], Value]) -> Value:
        """A stream need have no timeout of its own, so another thread waits on it."""
        done: queue.SimpleQueue[Value | Exception] = queue.SimpleQueue()

        def work() -> None:
            try:
                done.put(step())
            except Exception as error:
                done.put(error)

        threading.Thread(target=work, daemon=True).start()
        try:
            if isinstance(answer := done.get(timeout=self._timeout), Exception):
                raise answer
        except (queue.Empty, TimeoutError):
            raise _refusal(f"timed out: the peer was silent for {self._timeout:g} s (`timeout`)") from None
        except (OSError, EOFError) as error:
            raise _refusal("the connection ended early: it was cut, or the peer has refused") from error
        return answer


def _refusal(reason: str) -> RefusalError:
    return RefusalError(f"No key: {reason}.")


def hang_up(connection: socket.socket) -> None:
    """Close a socket, and wake any thread that still waits on it."""
    with connection, suppress(OSError):
        connection.shutdown(socket.SHUT_RDWR)
