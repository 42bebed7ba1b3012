"""A TCP connection between the two parties."""

import socket
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from zerobell._errors import InputError, RefusalError
from zerobell.keys._wire import hang_up

_LOOPBACK = "127.0.0.1"


def _place(address: str | int, argument: str) -> tuple[str, int]:
    host, _, port = str(address).rpartition(":")
    if not (port.isascii() and port.isdigit() and int(port) < 2**16):
        raise InputError(
            f"`{argument}` must be PORT or HOST:PORT, with a port below 65536. It is {address!r}."
        )
    return host.strip("[]") or _LOOPBACK, int(port)


@contextmanager
def _held(connection: socket.socket) -> Iterator[socket.socket]:
    try:
        connection.settimeout(None)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        yield connection
    finally:
        hang_up(connection)


@contextmanager
def listen(
    address: str | int, timeout: float = 60, listening: Callable[[str, int], None] | None = None
) -> Iterator[socket.socket]:
    """Wait for one peer at a PORT of loopback, or at HOST:PORT. `listening` is told the host and the port."""
    host, port = _place(address, "listen")
    try:
        server = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, UnicodeError) as error:
        raise InputError(f"`listen` cannot use {host}:{port}: {error}. Give another.") from error
    with server:
        if listening:
            listening(*server.getsockname()[:2])
        server.settimeout(timeout)
        try:
            connection, _ = server.accept()
        except TimeoutError:
            raise RefusalError(
                f"No key: timed out, since no peer came in {timeout:g} s (`timeout`)."
            ) from None
    with _held(connection):
        yield connection


@contextmanager
def connect(address: str | int, timeout: float = 60) -> Iterator[socket.socket]:
    """Reach the peer at HOST:PORT, and try again until it listens."""
    place, deadline = _place(address, "connect"), time.monotonic() + timeout
    while True:
        try:
            connection = socket.create_connection(place, max(deadline - time.monotonic(), 0.1))
            break
        except (socket.gaierror, UnicodeError) as error:
            raise InputError(f"`connect` cannot find the host {place[0]!r}: {error}.") from error
        except OSError as error:
            if time.monotonic() > deadline:
                raise RefusalError(
                    f"No key: timed out, since no peer answered at {address} in {timeout:g} s (`timeout`)."
                ) from error
            time.sleep(0.1)
    with _held(connection):
        yield connection
