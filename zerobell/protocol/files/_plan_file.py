"""A plan as a file: its choices, the figures that follow from them, and its certificate."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict
from typing import Any

from zerobell._documents import Document, stamped, write_json
from zerobell._storage import AnyPath
from zerobell.bell import Behaviour, Relabelling
from zerobell.certification import Certificate, ProofError
from zerobell.certification.proof import game_from_json, game_to_json, proof_document
from zerobell.protocol._abort import AbortTest

_VERSION = 2
_NUMBERS = ("gamma", "beta", "soundness", "smoothness", "extractor_error")
# What version 2 added, with the values that version 1 implies.
_ADDED = {"length": "fixed", "recycle_inputs": False}


def choices_to_json(choices: Mapping[str, Any]) -> Document:
    """Return a plan's fields, apart from the certificate, as they stand in its file."""
    return {
        **{name: choices[name] for name in ("rounds", *_NUMBERS, "no_test_score", "extractor", *_ADDED)},
        "game": game_to_json(choices["game"]),
        "relabelling": asdict(choices["relabelling"]),
        "expected": list(choices["expected"].table),
        "fitted_digest": choices["fitted_digest"],
        "tests": [asdict(test) for test in choices["tests"]],
    }


def write(path: AnyPath, body: Document, certificate: Certificate) -> None:
    """Store a plan's figures and choices, in the earliest version that can hold them."""
    version = _VERSION
    if certificate.version == 1 and body["smoothness"] and body | _ADDED == body:
        version, body = 1, {key: value for key, value in body.items() if key not in _ADDED}
    write_json(path, stamped("plan", version, {**body, "certificate": certificate.to_json()}))


@contextmanager
def reading(path: AnyPath) -> Iterator[tuple[Document, dict[str, Any]]]:
    """Yield a stored plan and its fields. An error in the block fails the plan."""
    with proof_document(path, "plan", _VERSION) as stored:
        flips = stored["relabelling"]
        yield (
            stored,
            {
                "rounds": stored["rounds"],
                **{name: float(stored[name]) for name in _NUMBERS},
                "no_test_score": None if stored["no_test_score"] is None else float(stored["no_test_score"]),
                "extractor": stored["extractor"],
                **({name: stored[name] for name in _ADDED} if stored["version"] > 1 else _ADDED),
                "game": game_from_json(stored["game"]),
                "relabelling": Relabelling(
                    flips["flip_x"], flips["flip_y"], tuple(flips["flip_a"]), tuple(flips["flip_b"])
                ),
                "expected": Behaviour(stored["expected"]),
                "fitted_digest": None if stored["fitted_digest"] is None else str(stored["fitted_digest"]),
                "tests": tuple(map(_test, stored["tests"])),
                "certificate": Certificate.from_json(stored["certificate"]),
            },
        )


def check_figures(stored: Document, figures: Document) -> None:
    """Hold the figures that a file states against those recomputed from its choices."""
    # Only these two pass through floating-point functions, which differ a little between machines.
    tolerances = {"net_rate": 1e-12, "abort_probability": 1e-3 * figures["abort_probability"]}
    for key, value in figures.items():
        if stored[key] != value and not (
            key in tolerances and math.isclose(stored[key], value, abs_tol=tolerances[key])
        ):
            shown = "" if isinstance(value, dict) else f": it states {stored[key]!r}, not {value!r}"
            raise ProofError(f"its {key} does not follow from its certificate and parameters{shown}.")


def _test(stored: Document) -> AbortTest:
    if not isinstance(stored["at_least"], bool):
        raise TypeError("a test's at_least must be true or false.")
    weights = tuple(map(float, stored["weights"]))
    return AbortTest(
        str(stored["name"]), weights, stored["at_least"], float(stored["threshold"]), float(stored["price"])
    )
