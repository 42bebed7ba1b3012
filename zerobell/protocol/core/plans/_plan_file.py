"""A plan as a file: its choices, the figures that follow from them, and its certificate."""

import math
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict
from typing import Any

from zerobell._documents import STAMP, Document, brief, check_shape, same, stamped, write_json
from zerobell._storage import AnyPath
from zerobell.bell import Relabelling
from zerobell.certification import Certificate, ProofError
from zerobell.certification.proof import (
    GAME_SHAPE,
    behaviour_from_json,
    game_from_json,
    game_to_json,
    proof_document,
)
from zerobell.protocol.core.plans._abort import AbortTest
from zerobell.protocol.core.plans._key_terms import KEY_SHAPE, KeyTerms

_VERSION = 3
_NUMBERS = ("gamma", "beta", "soundness", "smoothness", "extractor_error")
# What version 2 added, with the values that version 1 implies.
_ADDED = {"length": "fixed", "recycle_inputs": False}

_SHAPE = {
    **STAMP,
    "rounds": int,
    **dict.fromkeys(_NUMBERS, float),
    "no_test_score": (float, None),
    "extractor": str,
    "game": GAME_SHAPE,
    "relabelling": {"flip_x": int, "flip_y": int, "flip_a": [int], "flip_b": [int]},
    "expected": [float],
    "fitted_digest": (str, None),
    "tests": [{"name": str, "weights": [float], "at_least": bool, "threshold": float, "price": float}],
    "certificate": dict,
    "net_rate": float,
    "output_bits": int,
    "abort_probability": float,
    "analysis": str,
    "key?": KEY_SHAPE,
}


def choices_to_json(choices: Mapping[str, Any]) -> Document:
    """Return a plan's fields, apart from the certificate, as they stand in its file."""
    return {
        **{name: choices[name] for name in ("rounds", *_NUMBERS, "no_test_score", "extractor", *_ADDED)},
        "game": game_to_json(choices["game"]),
        "relabelling": asdict(choices["relabelling"]),
        "expected": list(choices["expected"].table),
        "fitted_digest": choices["fitted_digest"],
        "tests": [asdict(test) for test in choices["tests"]],
        **({"key": choices["key"].to_json()} if choices["key"] else {}),
    }


def write(path: AnyPath, body: Document, certificate: Certificate) -> None:
    """Store a plan's figures and choices, in the earliest version that can hold them."""
    version = max(3 if "key" in body else 2, certificate.version)
    if certificate.version == 1 and body["smoothness"] and body | _ADDED == body:
        version, body = 1, {key: value for key, value in body.items() if key not in _ADDED}
    write_json(path, stamped("plan", version, {**body, "certificate": certificate.to_json(written=True)}))


@contextmanager
def reading(path: AnyPath) -> Iterator[tuple[Document, dict[str, Any]]]:
    """Yield a stored plan and its fields. An error in the block fails the plan."""
    with proof_document(path, "plan", _VERSION) as stored:
        certificate = Certificate.from_json(stored["certificate"])
        added = {name: type(value) for name, value in _ADDED.items()} if stored["version"] > 1 else {}
        # The head repeats the certificate's claim, which `check_figures` compares.
        claim = {key: type(value) for key, value in certificate.claim_json().items()}
        check_shape(stored, _SHAPE | added | claim)
        earliest = max(certificate.version, 1 if stored["smoothness"] else 2, 3 * ("key" in stored))
        if not earliest <= stored["version"] <= max(2, earliest):
            raise ValueError(f"it belongs to format version {max(2, earliest)}.")
        digest, flips = stored["fitted_digest"], stored["relabelling"]
        if digest is not None and not re.fullmatch("[0-9a-f]{64}", digest):
            raise ValueError(f"its fitted_digest must be a SHA-256 digest or null, and is {brief(digest)}.")
        yield (
            stored,
            {
                "rounds": stored["rounds"],
                **{name: float(stored[name]) for name in _NUMBERS},
                "no_test_score": None if stored["no_test_score"] is None else float(stored["no_test_score"]),
                "extractor": stored["extractor"],
                **(_ADDED | {name: stored[name] for name in added}),
                "game": game_from_json(stored["game"]),
                "relabelling": Relabelling(
                    flips["flip_x"], flips["flip_y"], tuple(flips["flip_a"]), tuple(flips["flip_b"])
                ),
                "expected": behaviour_from_json(stored["expected"]),
                "fitted_digest": digest,
                "tests": tuple(map(_test, stored["tests"])),
                "certificate": certificate,
                "key": KeyTerms(**stored["key"]) if "key" in stored else None,
            },
        )


def check_figures(stored: Document, figures: Document) -> None:
    """Hold the figures that a file states against those recomputed from its choices."""
    for key, value in figures.items():
        if key == "abort_probability":
            # It is no part of the proof, and one SciPy's far tails differ from another's.
            agrees = 0 <= stored[key] <= 1
        elif key == "net_rate":
            # The cost of the inputs passes through a floating-point logarithm.
            agrees = math.isclose(stored[key], value, rel_tol=0, abs_tol=1e-12)
        else:
            agrees = same(stored[key], value)
        if not agrees:
            shown = "" if isinstance(value, dict) else f": it states {brief(stored[key])}, not {value!r}"
            raise ProofError(f"its {key} does not follow from its certificate and parameters{shown}.")


def _test(stored: Document) -> AbortTest:
    weights = tuple(map(float, stored["weights"]))
    threshold, price = float(stored["threshold"]), float(stored["price"])
    return AbortTest(stored["name"], weights, stored["at_least"], threshold, price)
