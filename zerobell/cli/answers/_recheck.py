"""`zerobell verify DIR`: rechecking a stored result."""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

import zerobell
from zerobell._errors import RefusalError
from zerobell._layout import Row, aligned
from zerobell._progress import Progress
from zerobell.cli.answers._answer import Answer
from zerobell.cli.options._reader import add_reader_options, read_options_from
from zerobell.cli.options._stations import add_station_options, record_from

if TYPE_CHECKING:
    from zerobell.lab import Recheck


def add_recheck_options(parser: ArgumentParser) -> None:
    """Add the options that only a result's folder takes."""
    parser.add_argument(
        "--record",
        "--transcript",
        nargs="+",
        metavar="FILE",
        help="with a result's folder: its record or transcript, to count and hash the rounds again",
    )
    add_station_options(parser)
    add_reader_options(parser)


def recheck_answer(options: Namespace, progress: Progress) -> Answer:
    """Recheck the folder `options.path`."""
    record, reading = record_from(options, required=False), read_options_from(options)
    try:
        checked = zerobell.lab.recheck(options.path, record, options=reading, progress=progress)
    except RefusalError as refusal:
        fields = {"valid": False, "accepted": False, "output_bits": 0}
        fields |= {"record_checked": False, "bits_checked": False}
        return Answer(fields, f"Not valid: {refusal}", str(refusal))
    result, whole = checked.result, checked.series or checked.result
    claim = f"{whole.output_bits:,} bits" if result.accepted else "an abort, with no bits,"
    rows = _series_rows(checked) if checked.series else _result_rows(checked)
    rows += [("Unchecked", point) for point in checked.unchecked]
    verdict = (
        "The data contradict the guarantee. The arithmetic is valid" if whole.contradictions else "Valid"
    )
    lines = [f"{verdict}: {claim} from {whole.rounds:,} rounds.", aligned(rows)]
    if record is None or result.plan.key:
        lines += [f"Note: `{name}` has no effect here." for name in reading.given]
    return Answer(
        {
            "valid": True,
            "accepted": result.accepted,
            "output_bits": whole.output_bits,
            "record_checked": checked.record_checked,
            "bits_checked": checked.bits_checked,
            "rounds": whole.rounds,
            "soundness": whole.soundness,
            "simulated": whole.simulated,
            "contradicted": bool(whole.contradictions),
            "unchecked": list(checked.unchecked),
            "warnings": list(whole.warnings),
            **({"blocks": checked.series.to_dict()["blocks"]} if checked.series else {}),
        },
        "\n".join([*lines, *(f"Warning: {warning}" for warning in whole.warnings)]),
    )


def _result_rows(checked: "Recheck") -> list[Row]:
    result = checked.result
    verdict = "pass every abort test" if result.verdicts else f"score {result.score:,.0f} bits"
    if not result.accepted:
        verdict = f"give no bits, as stored: {result.reason}"
    rows = [
        ("Plans", "each stretch's certificate, and the length of their one hash, are proved")
        if result.learned
        else ("Plan", "its certificate and its output length are proved"),
        ("Counts", ("are the record's, and " if checked.record_checked else "") + verdict),
    ]
    if checked.bits_checked:
        rows.append(("Bits", "are what the record and the hash seed give"))
    elif result.output.size and result.plan.preprocessing:
        rows.append(("Bits", "have the right length; without Alice's flips nobody can remake them"))
    elif result.output.size:
        rows.append(("Bits", "have the right length; give --record FILE to check the bits themselves"))
    elif result.accepted:
        rows.append(("Bits", "are not in this folder"))
    return rows


def _series_rows(checked: "Recheck") -> list[Row]:
    assert checked.series
    blocks, found = len(checked.series.blocks), checked.blocks_in_record
    bits = "are unchecked but for their length; give --record FILE to check them"
    if found:
        which = "every block" if found == blocks else f"the {found:,} blocks that come from this record"
        bits = f"and counts are what the record and the hash seeds give, in {which}"
    return [
        ("Blocks", f"each of the {blocks:,} has earned its length, by proved certificates"),
        ("Bits", bits),
    ]
