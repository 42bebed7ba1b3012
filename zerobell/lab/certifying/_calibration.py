"""A plan from the opening rounds of a record, for the rounds that follow."""

import math
from dataclasses import replace
from statistics import NormalDist
from typing import Any

import numpy as np

from zerobell import protocol
from zerobell._errors import InputError, RefusalError
from zerobell._progress import Progress
from zerobell.bell import SETTINGS, CountTable, Relabelling
from zerobell.certification import nearest_quantum
from zerobell.lab.reading import Record, missing_setting
from zerobell.protocol.planning import request_of


def calibration_counts(opening: Record) -> CountTable:
    """Count all the calibration rounds. None of them is hashed, so even generation rounds may be used."""
    return CountTable(opening.tally().sum(axis=0))


def widened(abort_probability: float, rounds: int, calibration_rounds: int) -> float:
    """Return the abort probability to ask of the fitted device, so that the real one has about the given.

    The fit is off by its own sampling error, which adds rounds/calibration_rounds times the run's variance.
    """
    sigmas = -NormalDist().inv_cdf(abort_probability) * math.sqrt(1 + rounds / calibration_rounds)
    return max(1e-200, math.erfc(sigmas / math.sqrt(2)) / 2)


def known_gamma(opening: Record, recorded: float | None, stated: float | None) -> float:
    """Return γ. The bound scales with it, so an estimate will not do."""
    if None not in (recorded, stated) and recorded != stated:
        raise InputError(
            f"--gamma is {stated}, but the transcript was run with γ = {recorded}. Leave it out."
        )
    tests = int(opening.tally()[1].sum())
    gamma = stated if stated is not None else recorded
    if gamma is None and tests < opening.rounds:
        raise InputError(
            "--calibrate needs --gamma for a spot-checking record: the exact probability with which each "
            f"round was made a test. Of the calibration rounds, {tests / opening.rounds:.3%} are tests."
        )
    return 1.0 if gamma is None else gamma


def calibrated_plan(opening: Record, arguments: dict[str, Any], progress: Progress) -> protocol.Plan:
    """Return the plan that `arguments` ask for. It is given no round but the opening ones."""
    counts = calibration_counts(opening)
    if setting := missing_setting(counts):
        raise RefusalError(
            f"the {opening.rounds:,} calibration rounds have none at setting {setting}. Raise --calibrate."
        )
    # A cell that the calibration happened to miss must not be planned as impossible.
    smoothed = CountTable(np.add(counts.counts, 1))
    request = request_of(**arguments)
    found: dict[str, Any] = {
        "abort_probability": widened(request.abort_probability, request.rounds, opening.rounds)
    }
    generation = opening.tally()[0].reshape(4, 4).sum(axis=1)
    if request.inputs is None and not request.all_test:
        if not generation.any():
            raise InputError(
                "--inputs is needed: the calibration rounds have no generation round to show them."
            )
        relabelling = Relabelling.best(nearest_quantum(smoothed), request.game)
        found["inputs"] = relabelling.inputs(SETTINGS[generation.argmax()])
    plan = protocol.plan(smoothed, progress=progress, **(arguments | found))
    return replace(plan, fitted_digest=counts.digest)
