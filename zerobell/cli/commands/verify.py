"""Check a certificate, a plan or a result's folder in exact and interval arithmetic, with no solver."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from zerobell._documents import read_json
from zerobell._errors import InputError
from zerobell._progress import Progress
from zerobell.certification import Certificate, ProofError
from zerobell.cli._answer import Answer
from zerobell.cli._claim_text import claim_text
from zerobell.cli._plan_answer import plan_fields, plan_rows
from zerobell.cli._recheck import add_recheck_options, recheck_answer
from zerobell.protocol import Plan


def configure(parser: ArgumentParser) -> None:
    """Add the command's options."""
    parser.add_argument("path", metavar="PATH", help="cert.json, plan.json, or a folder with result.json")
    add_recheck_options(parser)


def execute(options: Namespace, progress: Progress) -> Answer:
    """Verify whatever the path holds."""
    path = Path(options.path)
    stored = "zerobell-result" if path.is_dir() else read_json(path).get("format")
    if stored == "zerobell-result":
        options.path = path if path.is_dir() else path.parent
        return recheck_answer(options, progress)
    if stored not in ("zerobell-certificate", "zerobell-plan"):
        raise InputError(f"{path} must be a certificate, a plan or a result, and its format is {stored!r}.")
    if options.record is not None:
        raise InputError(f"--record goes with a result's folder, and {path} is not one.")
    try:
        return _plan(path) if stored == "zerobell-plan" else _certificate(path)
    except ProofError as failure:
        return Answer({"valid": False}, f"Not valid: {failure}", str(failure))


def _certificate(path: Path) -> Answer:
    certificate = Certificate.load(path)
    return Answer({"valid": True, **certificate.claim_json()}, f"Valid. {claim_text(certificate)}")


def _plan(path: Path) -> Answer:
    plan = Plan.load(path)
    conclusion = "Every parameter lies in its theorem's range, and the output length follows:"
    text = f"Valid. {claim_text(plan.certificate)}\n{conclusion}\n{plan_rows(plan)}"
    return Answer({"valid": True, **plan_fields(plan)}, text)
