"""result.json: what it says of a result, and how a reader holds each key to what follows."""

import math
import re
from dataclasses import asdict
from pathlib import Path
from typing import Any

from zerobell._documents import (
    STAMP,
    Document,
    brief,
    check_shape,
    check_stamp,
    parsing,
    read_json,
    same,
    stamped,
)
from zerobell._errors import InputError, RefusalError
from zerobell.protocol.core.plans._plan import Plan
from zerobell.protocol.core.results import _summary
from zerobell.protocol.core.results._plan_store import PlanStore
from zerobell.protocol.core.results._public import PublicResult
from zerobell.protocol.core.results._stretches import ScoredRounds, Stretch
from zerobell.protocol.files import PLAN, RESULT
from zerobell.protocol.rounds import Provenance, realised_input_bits

_VERSION = 3

_FIRST_PROVENANCE = {"device": str, "inputs": str, "hash_seed": str, "simulated": bool, "notes": [str]}
_FIRST_SHAPE = {
    **STAMP,
    **dict.fromkeys(
        ("rounds", "output_bits", "input_bits", "net_bits", "hashed_bits", "hash_seed_bits"), int
    ),
    "accepted": bool,
    "reason?": str,
    "counts": [int],
    "generation_counts": [int],
    "soundness": float,
    "simulated": bool,
    "warnings": [str],
    "tests": list,
    "provenance": _FIRST_PROVENANCE,
    "assumptions": [str],
    "checksums": dict,
}


def _shape(version: int, *, in_stretches: bool, key: bool) -> dict[str, Any]:
    """Return the keys of a version, each with its type."""
    shape: dict[str, Any] = dict(_FIRST_SHAPE)
    if version >= 2:
        shape |= {"length": str, "score": float, "beta": float, "date": (str, None)}
    if version >= 2 and in_stretches:
        stretch = {"rounds": int, "counts": [int], "score": float, "plan": (str, None)}
        shape |= {"bits": (int, None), "block": (int, None), "start": int, "stretches": [stretch]}
    if version >= 3:
        provenance = _FIRST_PROVENANCE | {"assumed": [str], "passed": [str], "options": dict, "facts": dict}
        shape |= {"contradicted": bool, "checks": list, "provenance": provenance}
    if version >= 3 and in_stretches:
        shape |= {"earlier_counts": ([int], None), "steady_counts": ([int], None)}
    if version >= 3 and key:
        shape |= {"tries": int, "syndrome_bits": int, "leaked_bits": int, "efficiency": (float, None)}
    return shape


def fields(result: PublicResult) -> Document:
    """Return the keys of result.json, but for the names and checksums of the other files."""
    tests = [
        {
            "name": verdict.test.name,
            "value": float(verdict.value),
            "at_least" if verdict.test.at_least else "at_most": float(verdict.test.threshold),
            "passed": bool(verdict.passed),
            "margin": float(verdict.margin),
        }
        for verdict in result.verdicts
    ]
    return {
        "accepted": result.accepted,
        **({} if result.accepted else {"reason": result.reason}),
        "date": result.date,
        "rounds": result.rounds,
        "counts": list(result.public_counts[:16]),
        "generation_counts": list(result.public_counts[16:]),
        "length": result.plan.length,
        "score": result.score,
        "beta": result.beta,
        "output_bits": result.output_bits,
        "input_bits": result.input_bits,
        "net_bits": result.net_bits,
        "hashed_bits": result.hashed_bits,
        "hash_seed_bits": result.hash_seed_bits,
        "soundness": result.soundness,
        "simulated": result.simulated,
        "warnings": list(_summary.warnings(result)),
        "contradicted": bool(result.contradictions),
        "checks": [{"check": check, "passed": passed} for check, passed in _summary.checks(result)],
        "tests": tests,
        **(_key_fields(result) if result.plan.key else {}),
        **(_course_fields(result.course) if result.course else {}),
        "provenance": {
            key: list(value) if isinstance(value, tuple) else value
            for key, value in asdict(result.provenance).items()
        },
        "assumptions": list(_summary.assumptions(result)),
    }


def _key_fields(result: PublicResult) -> Document:
    shown = {name: getattr(result, name) for name in ("tries", "syndrome_bits", "leaked_bits")}
    return shown | {"efficiency": result.efficiency()}


def _course_fields(course: ScoredRounds) -> Document:
    stretches = [
        {
            "rounds": stretch.rounds,
            "counts": list(stretch.counts),
            "score": float(stretch.scored.score) if stretch.plan else 0.0,
        }
        for stretch in course.stretches
    ]
    return {
        "bits": course.bits,
        "block": course.block,
        "start": course.start,
        "earlier_counts": course.earlier and list(course.earlier),
        "steady_counts": course.steady and list(course.steady),
        "stretches": stretches,
    }


def document(result: PublicResult, store: PlanStore) -> Document:
    """Return result.json without its checksums. The stretches' plans are put in the store."""
    stored = stamped("result", _VERSION, fields(result))
    for stretch, entry in zip(result.stretches, stored.get("stretches", ()), strict=False):
        entry["plan"] = stretch.plan and store.put(stretch.plan)
    return stored


def read_stamped(folder: Path) -> Document:
    """Return a folder's result.json, if it says that it is a result of a version that is known."""
    stored = read_json(folder / RESULT)
    with parsing(folder / RESULT, "result"):
        check_stamp(stored, "result", _VERSION)
    return stored


def public_arguments(stored: Document, folder: Path, store: PlanStore) -> dict[str, Any]:
    """Return what a `PublicResult` is made from. Each plan is verified."""
    with parsing(folder / RESULT, "result"):
        check_shape(
            stored, _shape(stored["version"], in_stretches="stretches" in stored, key="tries" in stored)
        )
        if not re.fullmatch(r"\d{4}-\d\d-\d\d", stored.get("date") or "0000-00-00", re.ASCII):
            raise InputError(f"its date must be a day such as 2026-03-01, and is {brief(stored['date'])}.")
    entries = stored.get("stretches", ())
    plans = [None if entry["plan"] is None else store.get(entry["plan"]) for entry in entries]
    course = None
    if "stretches" in stored:
        with parsing(folder / RESULT, "result"):
            stretches = tuple(
                Stretch(plan, tuple(e["counts"])) for plan, e in zip(plans, entries, strict=True)
            )
            before = (stored.get(key) for key in ("earlier_counts", "steady_counts"))
            earlier, steady = (None if counts is None else tuple(counts) for counts in before)
            course = ScoredRounds(
                stretches, stored["bits"], stored["block"], stored["start"], earlier, steady
            )
    with parsing(folder / RESULT, "result"):
        provenance = Provenance(**stored["provenance"])
    return {
        "plan": course.plan if course else Plan.load(folder / PLAN),
        "public_counts": (*stored["counts"], *stored["generation_counts"]),
        "input_bits": stored["input_bits"],
        "provenance": provenance,
        "course": course,
        "tries": stored.get("tries"),
        "date": stored.get("date"),
    }


def check_figures(stored: Document, result: PublicResult, folder: Path, store: PlanStore) -> None:
    """Refuse a stored figure or sentence that does not follow from the plans and the counts."""
    if result.input_bits < (least := _least_input_bits(result, stored["version"])):
        raise RefusalError(
            f"{folder / RESULT} gives input_bits as {result.input_bits:,}, and no sampler draws its settings "
            f"from fewer than {least:,}."
        )
    derived = document(result, store)
    if stored["version"] < 3:
        derived["warnings"] = derived["warnings"][len(result.contradictions) :]
        derived["provenance"] = stored["provenance"]
    if stored["version"] == 1:
        derived["assumptions"] = _first_assumptions(result)
    if ("reason" in stored) == result.accepted and stored["accepted"] == result.accepted:
        raise RefusalError(f"{folder / RESULT} must give a reason just when it is not accepted.")
    for key, value in stored.items():
        if key not in ("version", "checksums") and not same(value, derived.get(key)):
            raise RefusalError(
                f"{folder / RESULT} gives {key} as {brief(value)}, but its plan and counts give "
                f"{brief(derived.get(key))}."
            )


def _first_assumptions(result: PublicResult) -> list[str]:
    """Return the assumptions as version 1 listed and worded them."""
    sentences = list(_summary.assumptions(result)[:6])
    sentences[2] = "The inputs are drawn as the plan says, independently of the devices and of the adversary."
    if bias := result.plan.settings_bias:
        sentences[2] = (
            "Given all that the devices and the adversary know, the two inputs are independent of each other "
            f"and of the outputs so far, and each is 1 with a probability within {bias:g} of 1/2."
        )
    return sentences


def _least_input_bits(result: PublicResult, version: int) -> int:
    settings = result.plan.settings
    least = realised_input_bits(settings, result.public_counts)
    if version == 1 and result.plan.length == "fixed" and not result.plan.recycle_inputs:
        # The first release charged a record the mean.
        least = min(least, result.rounds * settings.entropy)
    return math.ceil(least * (1 - 1e-12))
