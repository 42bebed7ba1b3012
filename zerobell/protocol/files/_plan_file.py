"""A plan as a file: its choices, the figures that follow from them, and its certificate."""

import math
from dataclasses import asdict
from typing import TYPE_CHECKING

from zerobell._documents import Document, stamped, write_json
from zerobell._storage import AnyPath
from zerobell.bell import Behaviour, Relabelling
from zerobell.certification import Certificate, ProofError
from zerobell.certification.proof import game_from_json, game_to_json, proof_document
from zerobell.protocol._abort import AbortTest

if TYPE_CHECKING:
    from zerobell.protocol._plan import Plan

_VERSION = 1
_NUMBERS = ("gamma", "beta", "soundness", "smoothness", "extractor_error")


def figures(plan: "Plan") -> Document:
    """Return what follows from a plan's choices. A reader recomputes all of it."""
    return {
        "net_rate": plan.net_rate,
        "output_bits": plan.output_bits,
        "abort_probability": plan.abort_probability,
        "analysis": plan.analysis,
        **plan.certificate.claim_json(),
    }


def choices(plan: "Plan") -> Document:
    """Return what the planner chose, apart from the certificate."""
    return {
        "rounds": plan.rounds,
        **{name: getattr(plan, name) for name in _NUMBERS},
        "no_test_score": plan.no_test_score,
        "extractor": plan.extractor,
        "game": game_to_json(plan.game),
        "relabelling": asdict(plan.relabelling),
        "expected": list(plan.expected.table),
        "fitted_digest": plan.fitted_digest,
        "tests": [asdict(test) for test in plan.tests],
    }


def write(plan: "Plan", path: AnyPath) -> None:
    """Store a plan."""
    body = {**figures(plan), **choices(plan), "certificate": plan.certificate.to_json()}
    write_json(path, stamped("plan", _VERSION, body))


def read(make: "type[Plan]", path: AnyPath) -> "Plan":
    """Rebuild a plan from its choices, and hold its stated figures against the recomputed ones."""
    with proof_document(path, "plan", _VERSION) as stored:
        flips = stored["relabelling"]
        plan = make(
            rounds=stored["rounds"],
            **{name: float(stored[name]) for name in _NUMBERS},
            no_test_score=None if stored["no_test_score"] is None else float(stored["no_test_score"]),
            extractor=stored["extractor"],
            game=game_from_json(stored["game"]),
            relabelling=Relabelling(
                flips["flip_x"], flips["flip_y"], tuple(flips["flip_a"]), tuple(flips["flip_b"])
            ),
            expected=Behaviour(stored["expected"]),
            fitted_digest=None if stored["fitted_digest"] is None else str(stored["fitted_digest"]),
            tests=tuple(map(_test, stored["tests"])),
            certificate=Certificate.from_json(stored["certificate"]),
        )
        # Only these two pass through floating-point functions, which differ a little between machines.
        tolerances = {"net_rate": 1e-12, "abort_probability": 1e-3 * plan.abort_probability}
        for key, value in figures(plan).items():
            if stored[key] != value and not (
                key in tolerances and math.isclose(stored[key], value, abs_tol=tolerances[key])
            ):
                shown = "" if isinstance(value, dict) else f": it states {stored[key]!r}, not {value!r}"
                raise ProofError(f"its {key} does not follow from its certificate and parameters{shown}.")
    return plan


def _test(stored: Document) -> AbortTest:
    if not isinstance(stored["at_least"], bool):
        raise TypeError("a test's at_least must be true or false.")
    weights = tuple(map(float, stored["weights"]))
    return AbortTest(
        str(stored["name"]), weights, stored["at_least"], float(stored["threshold"]), float(stored["price"])
    )
