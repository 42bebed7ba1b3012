"""result.json: what it says of an account, and how a reader holds each key to what follows."""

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
from zerobell.protocol.core import _summary
from zerobell.protocol.core._plan import Plan
from zerobell.protocol.core._public import Account, Provenance, realised_input_bits
from zerobell.protocol.core._shelf import Shelf
from zerobell.protocol.core._stretches import Course, Stretch
from zerobell.protocol.files import PLAN, RESULT

_VERSION = 2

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
    "provenance": {"device": str, "inputs": str, "hash_seed": str, "simulated": bool, "notes": [str]},
    "assumptions": [str],
    "checksums": dict,
}
_SHAPE = {**_FIRST_SHAPE, "length": str, "score": float, "beta": float, "date": (str, None)}
_COURSE_SHAPE = {
    **_SHAPE,
    "bits": (int, None),
    "block": (int, None),
    "start": int,
    "stretches": [{"rounds": int, "counts": [int], "score": float, "plan": (str, None)}],
}


def fields(result: Account) -> Document:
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
        "tests": tests,
        **(_course_fields(result.course) if result.course else {}),
        "provenance": {**asdict(result.provenance), "notes": list(result.provenance.notes)},
        "assumptions": list(_summary.assumptions(result)),
    }


def _course_fields(course: Course) -> Document:
    stretches = [
        {
            "rounds": stretch.rounds,
            "counts": list(stretch.counts),
            "score": float(stretch.scored.score) if stretch.plan else 0.0,
        }
        for stretch in course.stretches
    ]
    return {"bits": course.bits, "block": course.block, "start": course.start, "stretches": stretches}


def document(result: Account, shelf: Shelf) -> Document:
    """Return result.json without its checksums. The stretches' plans are put on the shelf."""
    stored = stamped("result", _VERSION, fields(result))
    for stretch, entry in zip(result.stretches, stored.get("stretches", ()), strict=False):
        entry["plan"] = stretch.plan and shelf.put(stretch.plan)
    return stored


def read_stamped(folder: Path) -> Document:
    """Return a folder's result.json, if it says that it is a result of a version that is known."""
    stored = read_json(folder / RESULT)
    with parsing(folder / RESULT, "result"):
        check_stamp(stored, "result", _VERSION)
    return stored


def account_arguments(stored: Document, folder: Path, shelf: Shelf) -> dict[str, Any]:
    """Return what an `Account` is made from. Each plan is verified."""
    with parsing(folder / RESULT, "result"):
        newer = _COURSE_SHAPE if "stretches" in stored else _SHAPE
        check_shape(stored, _FIRST_SHAPE if stored["version"] == 1 else newer)
        if not re.fullmatch(r"\d{4}-\d\d-\d\d", stored.get("date") or "0000-00-00", re.ASCII):
            raise InputError(f"its date must be a day such as 2026-03-01, and is {brief(stored['date'])}.")
    entries = stored.get("stretches", ())
    plans = [None if entry["plan"] is None else shelf.get(entry["plan"]) for entry in entries]
    course = None
    if "stretches" in stored:
        with parsing(folder / RESULT, "result"):
            stretches = tuple(
                Stretch(plan, tuple(e["counts"])) for plan, e in zip(plans, entries, strict=True)
            )
            course = Course(stretches, stored["bits"], stored["block"], stored["start"])
    return {
        "plan": course.plan if course else Plan.load(folder / PLAN),
        "public_counts": (*stored["counts"], *stored["generation_counts"]),
        "input_bits": stored["input_bits"],
        "provenance": Provenance(**stored["provenance"]),
        "course": course,
        "date": stored.get("date"),
    }


def check_figures(stored: Document, result: Account, folder: Path, shelf: Shelf) -> None:
    """Refuse a stored figure or sentence that does not follow from the plans and the counts."""
    if result.input_bits < (least := _least_input_bits(result, stored["version"])):
        raise RefusalError(
            f"{folder / RESULT} gives input_bits as {result.input_bits:,}, and no sampler draws its settings "
            f"from fewer than {least:,}."
        )
    derived = document(result, shelf)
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


def _first_assumptions(result: Account) -> list[str]:
    """Return the assumptions as version 1 listed and worded them."""
    sentences = list(_summary.assumptions(result)[:6])
    sentences[2] = "The inputs are drawn as the plan says, independently of the devices and of the adversary."
    if bias := result.plan.settings_bias:
        sentences[2] = (
            "Given all that the devices and the adversary know, the two inputs are independent of each other "
            f"and of the outputs so far, and each is 1 with a probability within {bias:g} of 1/2."
        )
    return sentences


def _least_input_bits(result: Account, version: int) -> int:
    settings = result.plan.settings
    least = realised_input_bits(settings, result.public_counts)
    if version == 1 and result.plan.length == "fixed" and not result.plan.recycle_inputs:
        # The first release charged a record the mean.
        least = min(least, result.rounds * settings.entropy)
    return math.ceil(least * (1 - 1e-12))
