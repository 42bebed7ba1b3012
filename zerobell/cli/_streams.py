"""Standard output and standard error, made to behave alike on every system."""

import errno
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from zerobell._errors import InputError


def choose_encodings() -> None:
    """Let every answer be printed, and with its Greek letters wherever that can be."""
    # Windows gives a file or a pipe a code page of 256 letters.
    ours = sys.platform == "win32" and not os.environ.get("PYTHONIOENCODING")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8" if ours else None, errors="backslashreplace")


def widen_input() -> None:
    """Let a pipe hold 1 MiB, where the system allows, so that its writer need not wait while modules load."""
    with suppress(ImportError, AttributeError, OSError):
        import fcntl

        fcntl.fcntl(0, fcntl.F_SETPIPE_SZ, 2**20)


@contextmanager
def writing_standard() -> Iterator[None]:
    """Raise BrokenPipeError if the reader of standard output has gone, and InputError for any other fault."""
    try:
        yield
    except OSError as error:
        # Windows reports a closed pipe as an invalid argument.
        if error.errno == errno.EPIPE or (sys.platform == "win32" and error.errno == errno.EINVAL):
            raise BrokenPipeError from error
        raise InputError(f"cannot write to standard output: {error.strerror}.") from error
