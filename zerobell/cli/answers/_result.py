"""How `run` and `certify` store a result and speak of it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from zerobell._errors import RefusalError
from zerobell._progress import Progress
from zerobell._storage import privacy_note
from zerobell.cli.answers._answer import Answer
from zerobell.protocol import Result
from zerobell.protocol.core import as_text
from zerobell.protocol.files import OUTPUT, REPORT
from zerobell.report import write_report


def saved_answer(result: Result, folder: Path, progress: Progress, *, replace: bool = False) -> Answer:
    """Save a result and its report in a folder, and return its summary."""
    progress("Saving the result", 0, 0)
    result.save(folder, report=write_report, force=replace)
    rows = [("Bits", str(folder / OUTPUT))] if result.accepted else []
    text = as_text(result, [*rows, ("Report", str(folder / REPORT))])
    if result.accepted and (note := privacy_note(folder / OUTPUT)):
        text += f"\n{note}"
    return Answer({**result.to_dict(), "folder": str(folder)}, text, result.reason)


def refused_answer(refusal: RefusalError, rounds: int | None, more: Mapping[str, Any]) -> Answer:
    """Return the usual keys for a job that ended before it had a result."""
    nothing = dict.fromkeys(("output_bits", "input_bits", "net_bits"), 0)
    fields = {"accepted": False, "rounds": rounds, "counts": [0] * 16, **nothing, **more}
    if hasattr(refusal, "rounds_needed"):
        fields["rounds_needed"] = refusal.rounds_needed
    return Answer(fields, str(refusal), str(refusal))
