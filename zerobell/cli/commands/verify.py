"""Check a certificate, a plan or a result's folder in exact and interval arithmetic, with no solver.

It prints the claim that was checked, and exits 0 if that holds and 1 if not.
"""

from argparse import ArgumentParser, Namespace
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from zerobell._documents import Document, brief, read_json, same
from zerobell._errors import InputError
from zerobell._progress import Progress
from zerobell.certification import ProofError, verify_certificate
from zerobell.cli.answers._answer import Answer
from zerobell.cli.answers._claim import claim_text
from zerobell.cli.answers._recheck import add_recheck_options, recheck_answer

EXAMPLE = """
zerobell verify cert.json
zerobell verify plan.json
zerobell verify results --record rounds.csv
"""

# A file of one of these formats stands for its folder, where it has this name.
_IN_FOLDER = {"zerobell-result": "result.json", "zerobell-blocks": "blocks.json"}


def configure(parser: ArgumentParser) -> None:
    """Add the command's options."""
    parser.add_argument("path", metavar="PATH", help="cert.json, plan.json, or a folder with result.json")
    add_recheck_options(parser)


def execute(options: Namespace, progress: Progress) -> Answer:
    """Verify whatever the path holds."""
    options.path = path = Path(options.path)
    if path.is_dir():
        return recheck_answer(options, progress)
    stored = read_json(path)
    found = str(stored.get("format"))
    if found not in ("zerobell-certificate", "zerobell-plan", *_IN_FOLDER):
        shown = brief(stored.get("format"))
        raise InputError(f"{path} must be a certificate, a plan or a result, and its format is {shown}.")
    given = [name for name in ("record", "alice", "bob", "stations") if getattr(options, name) is not None]
    if given and found not in _IN_FOLDER:
        raise InputError(f"--{given[0]} goes with a result's folder, and {path} is not one.")
    try:
        if found in _IN_FOLDER:
            options.path = _folder_of(path, stored)
            return recheck_answer(options, progress)
        return _plan(path) if found == "zerobell-plan" else _certificate(path)
    except ProofError as failure:
        return Answer({"valid": False}, f"Not valid: {failure}", str(failure))


def _folder_of(path: Path, stored: Document) -> Path:
    """Return the folder whose check is a check of this very file."""
    names = [name for name in _IN_FOLDER.values() if (path.parent / name).exists()]
    if names != [own := _IN_FOLDER[stored["format"]]] or not same(stored, read_json(path.parent / own)):
        raise ProofError(
            f"{path} is not its folder's result. A result is checked with the files beside it, so it must be "
            f"the only one there, under the name {own}."
        )
    return path.parent


def _valid(fields: Mapping[str, Any], text: str, warnings: list[str]) -> Answer:
    lines = [f"Valid. {text}", *(f"Warning: {warning}" for warning in warnings)]
    return Answer({"valid": True, **fields, "warnings": warnings}, "\n".join(lines))


def _certificate(path: Path) -> Answer:
    certificate, warnings = verify_certificate(path)
    fields = certificate.claim_json()
    if (guessed := certificate.guessing_probability) is not None:
        fields["guessing_probability"] = guessed
    return _valid(fields, claim_text(certificate), warnings)


def _plan(path: Path) -> Answer:
    # A plan's abort probability needs SciPy, which checking a certificate must not load.
    from zerobell.cli.answers._plan import plan_fields, plan_rows
    from zerobell.protocol.planning import verify_plan

    plan, warnings = verify_plan(path)
    lines = [
        claim_text(plan.certificate),
        "Every parameter lies in its theorem's range, and the output length follows:",
        plan_rows(plan),
        "The class, the expected device, its abort probability and the tests' names describe the design. "
        "No proof rests on them.",
    ]
    return _valid(plan_fields(plan), "\n".join(lines), warnings)
