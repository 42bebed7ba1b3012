"""Dispatch to a subcommand, and turn its answer into output and an exit status."""

import atexit
import errno
import gc
import json
import os
import signal
import sys
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from typing import TextIO

from zerobell._errors import InputError, RefusalError
from zerobell._layout import wrapped
from zerobell.cli._flags import in_flags
from zerobell.cli._parser import build_parser
from zerobell.cli._progress import progress_display
from zerobell.cli._streams import choose_encodings, widen_input, writing_standard
from zerobell.cli.answers._answer import Answer

# What a shell reports for a program that Ctrl-C has ended, and for one whose reader has gone.
_INTERRUPTED, _BROKEN_PIPE = 130, 141


def _answer(arguments: Sequence[str]) -> Answer:
    options = build_parser(arguments[:1]).parse_args(arguments or ["--help"])
    try:
        with progress_display() as progress:
            answer: Answer = options.execute(options, progress)
    except RefusalError as refusal:
        answer = Answer({}, str(refusal), reason=str(refusal))
    except InputError as error:
        raise InputError(in_flags(str(error), options.flags)) from error
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(_system_fault(error)) from error
    except MemoryError as error:
        raise InputError("the job does not fit in this machine's memory. Make it smaller.") from error
    fields = dict(answer.fields)
    for key, sentences in getattr(options, "passed_on", {}).items():
        fields[key] = [*sentences, *fields.get(key, ())]
    if "warnings" in fields:
        fields["warnings"] = [in_flags(warning, options.flags) for warning in fields["warnings"]]
    reason = answer.reason and in_flags(answer.reason, options.flags)
    return Answer(fields, in_flags(answer.text, options.flags), reason)


def _system_fault(error: OSError) -> str:
    if error.filename:
        return f"{error.filename}: {error.strerror}."
    # Every stored file names itself. What is left is a temporary copy, which has no name.
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return (
            f"cannot write a temporary file in {tempfile.gettempdir()}: {error.strerror}. "
            "Set the variable TMPDIR to a folder with more room."
        )
    return str(error)


def _say(text: str, stream: TextIO) -> None:
    """Print at once. A reader that has seen enough, such as `head`, changes nothing about the answer."""
    try:
        print(text, end="\n" if text else "", file=stream, flush=True)
    except OSError:
        # Python would try the unwritten text again at exit, and complain.
        with suppress(OSError), open(os.devnull, "w") as nowhere:  # noqa: PTH123
            os.dup2(nowhere.fileno(), stream.fileno())
        if stream is sys.stdout:
            with suppress(BrokenPipeError), writing_standard():
                raise


def _respond(arguments: Sequence[str]) -> int:
    as_json = "--json" in arguments
    try:
        answer = _answer(arguments)
    except InputError as error:
        if as_json:
            with suppress(InputError):
                _say(json.dumps({"error": str(error)}), sys.stdout)
        raise
    except SystemExit:
        _say("", sys.stdout)  # argparse has printed a help page, which may still be in the buffer.
        raise
    reason = {} if answer.reason is None else {"reason": answer.reason}
    text = json.dumps({**answer.fields, **reason}, allow_nan=False) if as_json else wrapped(answer.text)
    _say(text, sys.stdout)
    return 1 if reason else 0


def _interrupt_once(number: int, frame: object) -> None:
    # A terminal that closes sends its hang-up twice, and the second must not stop the cleaning up.
    signal.signal(number, signal.SIG_IGN)
    raise KeyboardInterrupt


def _clean_up_when_killed() -> None:
    """Treat a polite kill, a hang-up and Windows' Ctrl-Break as Ctrl-C, unless `nohup` has said not to."""
    for name in ("SIGTERM", "SIGHUP", "SIGBREAK"):
        if (number := getattr(signal, name, None)) and signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, _interrupt_once if name == "SIGHUP" else signal.default_int_handler)


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command. Return 0 when it is done, 1 for an honest no, and 2 for bad input."""
    if argv is None:
        _clean_up_when_killed()
        # At exit, Python would spend a fifth of a second looking for garbage among the libraries.
        atexit.register(gc.freeze)
        choose_encodings()
        widen_input()
    try:
        return _respond(sys.argv[1:] if argv is None else list(argv))
    except InputError as error:
        # In a log, one error is one line.
        _say(wrapped(f"error: {error}") if sys.stderr.isatty() else f"error: {error}", sys.stderr)
        return 2
    except BrokenPipeError:
        _say("", sys.stdout)
        return _BROKEN_PIPE
    except KeyboardInterrupt:
        _say("interrupted", sys.stderr)
        return _INTERRUPTED
