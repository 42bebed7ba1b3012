"""Rechecking a stored result, with no solver."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from zerobell._errors import InputError, RefusalError
from zerobell._progress import Progress, silent
from zerobell._storage import AnyPath
from zerobell.lab.certifying._admission import accumulate, admit, check_drawn, record_in
from zerobell.lab.certifying._calibration import calibration_counts
from zerobell.lab.reading import Paths, Reading, ReadOptions, read_files
from zerobell.protocol import Result, Sink, read_stamped
from zerobell.protocol.files import HASH_SEED, OUTPUT, RESULT


@dataclass(frozen=True)
class Recheck:
    """A stored result that holds up, and how far it was checked."""

    result: Result
    record_checked: bool
    """Whether the counts were taken again from the record."""
    bits_checked: bool
    """Whether the bits were extracted again. Only the record can show that they are the right ones."""


def _loaded(folder: Path) -> Result:
    if not (folder / RESULT).is_file():
        raise InputError(f"{folder} has no {RESULT}. Give a folder that run or certify wrote.")
    read_stamped(folder)
    try:
        return Result.load(folder)
    except InputError as error:
        # It says that it is a result, so whatever is wrong inside is a failed check rather than a bad call.
        raise RefusalError(str(error)) from error


def _check_record(result: Result, reading: Reading, folder: Path, progress: Progress) -> None:
    plan, record = result.plan, record_in(reading)
    lead = record.rounds - plan.rounds
    if lead > 0 and calibration_counts(record.part(0, lead)).digest == plan.fitted_digest:
        record = record.part(lead, record.rounds)
        check_drawn(record, plan.gamma, plan.settings_bias)
    else:
        admit(reading, plan)
    if reading.simulated and not result.simulated:
        raise RefusalError("the record is marked as simulated, and the result is not.")
    with Sink.for_plan(plan, result.hash_seed, seed_last=not result.hash_seed.size) as rounds:
        accumulate(record, plan, rounds, progress)
        if tuple(plan.public_counts(rounds.test_counts, rounds.generation_counts)) != result.public_counts:
            raise RefusalError(f"the counts in {folder / RESULT} are not those of the record.")
        if not result.accepted:
            return
        for name, bits in ((OUTPUT, result.output), (HASH_SEED, result.hash_seed)):
            if not bits.size:
                raise RefusalError(f"the bits cannot be checked against the record: {folder} lacks {name}.")
        if not np.array_equal(rounds.extract(result.output_bits, progress)[0], result.output):
            raise RefusalError(f"{folder / OUTPUT} is not what the record and the hash seed give.")


def recheck(
    directory: AnyPath,
    record: Paths | None = None,
    *,
    options: ReadOptions | None = None,
    progress: Progress = silent,
) -> Recheck:
    """Verify a stored result's certificate and plan, and judge its counts again.

    Given the record, also count its rounds and extract the bits again. A check that fails raises
    `RefusalError`. A faithful account of an abort holds up: see `Result.accepted`.
    """
    folder = Path(directory)
    progress("Verifying the plan", 0, 0)
    result = _loaded(folder)
    if record is not None:
        _check_record(result, read_files(record, options, progress), folder, progress)
    return Recheck(result, record is not None, record is not None and result.accepted)
