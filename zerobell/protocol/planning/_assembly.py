"""From a proved design to a plan: the device's labels, the thresholds, and the errors."""

import math
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from zerobell.bell import Floats, Settings
from zerobell.certification.proof import game_positions
from zerobell.protocol.core.plans._abort import AbortTest
from zerobell.protocol.core.plans._plan import Plan
from zerobell.protocol.core.plans._round_results import distributions
from zerobell.protocol.planning._expectation import Expectation
from zerobell.protocol.planning._request import Request
from zerobell.protocol.planning.searches._draft import Check, Design, split_soundness


def assembled(request: Request, design: Design, expectation: Expectation) -> Plan:
    """Return the design's plan for the request's number of rounds."""
    errors = split_soundness(request.soundness, design.beta) if request.smooths else (0.0, request.soundness)
    return Plan(
        rounds=request.rounds,
        gamma=design.settings.gamma,
        game=request.game,
        relabelling=expectation.relabelling,
        expected=expectation.behaviour,
        fitted_digest=expectation.counts.digest if expectation.counts else None,
        tests=_tests(request, design, expectation) if design.checks else (),
        certificate=design.certificate,
        beta=design.beta,
        no_test_score=design.no_test_score,
        soundness=request.soundness,
        smoothness=errors[0],
        extractor=request.extractor,
        extractor_error=errors[1],
        length=request.length,
        recycle_inputs=request.recycle_inputs,
    )


def _tests(request: Request, design: Design, expectation: Expectation) -> tuple[AbortTest, ...]:
    relabelling, inputs, results = (
        expectation.relabelling,
        design.settings.inputs,
        len(design.checks[0].weights),
    )
    positions = game_positions(relabelling, inputs, results)
    checks = [replace(check, weights=check.weights[positions]) for check in design.checks]
    settings = replace(design.settings, inputs=inputs and relabelling.inputs(inputs))
    laws = [distributions(device.array, settings, results) for device in expectation.must_pass(request)]
    # A test's threshold costs its multiplier times its deviation, and the dearest tests get most of the risk.
    costs = np.array([c.price * np.sqrt(laws[0][0] @ c.weights**2) + 1e-300 for c in checks])
    costs = costs / costs.sum() + 0.01
    risks = request.abort_probability * (1 - 1e-9) * costs / costs.sum()
    tests = []
    for check, risk in zip(checks, risks.tolist(), strict=True):
        each = (AbortTest.passed_by(request.rounds, law, risk, **vars(check)) for law in laws)
        test = min(each, key=lambda test: test.sign * test.threshold)
        if expectation.is_uncertain(request):
            room = -ndtri(risk) * _further_spread(check, request.rounds, settings, expectation)
            test = replace(test, threshold=test.threshold - test.sign * math.ceil(room))
        tests.append(test)
    return tuple(tests)


def _further_spread(check: Check, rounds: int, settings: Settings, expectation: Expectation) -> float:
    """Return how much the error of the fit adds to the standard deviation of a test's sum."""

    def mean(table: Floats, weights: Floats) -> float:
        return float(distributions(table, settings, len(weights)).mean(axis=0) @ weights)

    table = expectation.behaviour.array
    own = math.sqrt(rounds * mean(table, (check.weights - mean(table, check.weights)) ** 2))
    fit = rounds * expectation.error_of(np.array([mean(cell, check.weights) for cell in np.eye(16)]))
    return math.hypot(own, fit) - own
