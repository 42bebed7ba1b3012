"""A plan from the opening rounds of a record, for the rounds that follow."""

from dataclasses import replace
from typing import Any

import numpy as np

from zerobell import protocol
from zerobell._errors import InputError, RefusalError
from zerobell._progress import Progress
from zerobell.bell import SETTINGS, CountTable, Relabelling
from zerobell.certification import nearest_quantum
from zerobell.lab.certifying._feed import Cells
from zerobell.lab.certifying._pool import Sample
from zerobell.lab.importers import missing_setting
from zerobell.protocol.planning import request_of

_ADVICE = "Raise `calibrate`, or record more rounds."


def calibration_counts(opening: Cells) -> CountTable:
    """Count all the calibration rounds. None of them is hashed, so even generation rounds may be used."""
    return CountTable(opening.sum(axis=0))


def calibrated_plan(opening: Cells, arguments: dict[str, Any], progress: Progress) -> protocol.Plan:
    """Return the plan that `arguments` ask for. It is given no round but the opening ones."""
    counts = calibration_counts(opening)
    too_few = f"{counts.trials:,} rounds are too few to calibrate"
    if setting := missing_setting(counts):
        raise RefusalError(f"{too_few}: none is at setting {setting}. {_ADVICE}")
    if abs((sample := Sample(np.array(counts.counts, dtype=float))).sigmas) < 3:
        raise RefusalError(
            f"{too_few}: they give {sample}, which cannot tell a violation from none. {_ADVICE}"
        )
    # A cell that the calibration happened to miss must not be planned as impossible.
    smoothed = CountTable(np.add(counts.counts, 1))
    request = request_of(**arguments)
    if request.inputs is None and not request.all_test:
        generation = opening[0].reshape(4, 4).sum(axis=1)
        if not generation.any():
            raise InputError("`inputs` is needed: the calibration has no generation round to show them.")
        relabelling = Relabelling.best(nearest_quantum(smoothed), request.game)
        arguments = arguments | {"inputs": relabelling.inputs(SETTINGS[generation.argmax()])}
    return replace(protocol.plan(smoothed, progress=progress, **arguments), fitted_digest=counts.digest)
