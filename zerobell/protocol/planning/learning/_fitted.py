"""A variable-length plan for whatever some earlier rounds showed."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from zerobell._progress import Progress, silent
from zerobell.bell import CountTable, Kind, Relabelling, Settings
from zerobell.certification import nearest_quantum
from zerobell.certification.relaxation import Trail, prove_neutral
from zerobell.protocol.core.plans._plan import Plan
from zerobell.protocol.planning._assembly import assembled
from zerobell.protocol.planning._expectation import Expectation
from zerobell.protocol.planning._forecast import Forecaster
from zerobell.protocol.planning._request import Request, request_of
from zerobell.protocol.planning.searches._draft import Design, rounded
from zerobell.protocol.planning.searches._renyi_model import RenyiModel


def fitted_plan(
    counts: ArrayLike,
    *,
    settings: Settings,
    kind: Kind,
    soundness: float,
    recycle_inputs: bool = False,
    extractor: str = "toeplitz",
    rounds: int | None = None,
    bits: int | None = None,
    beta: float | None = None,
    trail: Trail | None = None,
    progress: Progress = silent,
) -> Plan:
    """Return the plan that scores most on 16 counts, which may be weighted. It is in the device's labels.

    Without `beta`, the power is the best for so many `rounds`, or for so many `bits`. Classical counts get a
    factor that scores nothing. One `trail` for the fits of one record makes the later ones quick.
    """
    # A cell that the rounds happened to miss must not be planned as impossible.
    table = CountTable(np.rint(np.asarray(counts, dtype=float)) + 1)
    expectation = Expectation(nearest_quantum(table), Relabelling())
    request = request_of(
        kind=kind,
        rounds=None if bits and not rounds else rounds or table.trials,
        bits=None if rounds else bits,
        soundness=soundness,
        gamma=settings.gamma,
        inputs=settings.inputs,
        settings=settings.chances if settings.all_test and not settings.one_source else None,
        source_bias=settings.source_bias or None,
        settings_bias=settings.bias,
        length="variable",
        recycle_inputs=recycle_inputs,
        extractor=extractor,
    )
    if beta is None:
        progress("Choosing the protocol", 0, 0)
        request, beta = _best_power(expectation, request, settings)
    model = RenyiModel(request, expectation.behaviour.array, settings, beta, 0.0)
    violation = expectation.behaviour.chsh - 2
    if violation > 1e-7:
        design = model.design(model.sizes[0], 1e-3 * violation, progress, trail)
    else:
        design = Design(prove_neutral(model.neutral), settings, beta, None, [], 0.0)
    return assembled(request, design, expectation)


def _best_power(expectation: Expectation, request: Request, settings: Settings) -> tuple[Request, float]:
    # Recycled inputs add the same score at any β, and would hide a device that earns nothing.
    plain, forecaster = replace(request, recycle_inputs=False), Forecaster()
    if expectation.behaviour.chsh > 2 + 1e-7:
        found = (
            (plain, forecaster.search(expectation, plain, 0.0))
            if request.bits is None
            else forecaster.shortest(expectation, plain, request.bits, 0.0)
        )
        if found and found[1].output_rate > 0:
            return replace(request, rounds=found[0].rounds), rounded(found[1].beta)
    # These counts promise nothing. Later ones may, so β is one that suits a modest violation.
    rarest = settings.gamma * float(min(settings.shares))
    return request, rounded(min(0.5, math.sqrt(-rarest * math.log(request.soundness) / request.rounds)))
