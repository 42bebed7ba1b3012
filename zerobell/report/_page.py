"""Filling the page. It shows only what the result holds, so it may be published with it."""

import math
from importlib.metadata import version
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined

from zerobell._storage import AnyPath, whole_file
from zerobell.bell import CELLS, SETTINGS, Floats
from zerobell.protocol import Plan, Result
from zerobell.report._charts import Bar, gauge, waterfall

_ANALYSES = {"geat": "generalised entropy accumulation", "renyi": "Rényi accumulation"}


def _figure(value: float, places: int = 0) -> str:
    return f"{value:z,.{places}f}".replace("-", "−")


def _expected_public_counts(plan: Plan) -> Floats:
    table = plan.expected.array
    generation = table.reshape(4, 4)[plan.device_inputs.position]
    shares = np.concatenate([plan.gamma * table / 4, (1 - plan.gamma) * generation])
    return np.asarray(plan.rounds * (plan.publication @ shares))


def _tests(result: Result) -> list[dict[str, Any]]:
    expected_counts = _expected_public_counts(result.plan)
    rows = []
    for verdict in result.verdicts:
        test, expected = verdict.test, float(expected_counts @ verdict.test.weights)
        # Enough places to tell the value from its threshold.
        places = 0 if all(weight == round(weight) for weight in test.weights) else 1
        if places and verdict.margin:
            places = min(9, max(0, 2 - math.floor(math.log10(abs(verdict.margin)))))
        seen_at, expected_at = gauge(test.threshold, verdict.value, expected)
        rows.append(
            {
                "name": test.name,
                "passed": verdict.passed,
                "at_least": test.at_least,
                "seen": _figure(verdict.value, places),
                "threshold": _figure(test.threshold, places),
                "expected": _figure(expected, places),
                "margin": _figure(abs(verdict.margin), places),
                "seen_at": seen_at,
                "expected_at": expected_at,
            }
        )
    return rows


def _count_rows(result: Result) -> list[dict[str, Any]]:
    plan, rows = result.plan, []
    for setting in SETTINGS:
        cells = CELLS[4 * setting.position :][:4]
        counts = [result.counts.counts[cell.position] for cell in cells]
        shown = [
            {
                "count": count,
                "share": count / max(sum(counts), 1),
                "planned": plan.expected.table[cell.position],
                "zero": plan.relabelling.cell(cell) in plan.game.zeros,
            }
            for cell, count in zip(cells, counts, strict=True)
        ]
        rows.append({"setting": setting, "cells": shown})
    return rows


def _budget(result: Result) -> tuple[list[Bar], float]:
    plan = result.plan
    steps = [(label, bits, place == 0) for place, (label, bits) in enumerate(plan.budget)]
    steps += [
        ("output", plan.output_bits, True),
        ("spent on inputs", -result.input_bits, False),
        ("net", plan.output_bits - result.input_bits, True),
    ]
    return waterfall(steps)


def _page(result: Result) -> str:
    templates = Environment(
        loader=PackageLoader("zerobell.report", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["figure"] = _figure
    templates.filters["sentence"] = lambda text: text[:1].upper() + text[1:]
    notes = result.provenance.notes
    doubts = [note for note in notes if note.startswith("Warning: ")]
    bars, zero = _budget(result)
    all_settings = np.reshape(result.counts.counts, (4, 4)).any(axis=1).all()
    return templates.get_template("report.html").render(
        result=result,
        plan=result.plan,
        analysis=_ANALYSES.get(result.plan.analysis, result.plan.analysis),
        chsh=result.counts.frequencies.chsh if all_settings else None,
        tests=_tests(result),
        count_rows=_count_rows(result),
        warnings=[*doubts, *result.warnings],
        notes=[note for note in notes if note not in doubts],
        bars=bars,
        zero=zero,
        version=version("zerobell"),
    )


def write_report(result: Result, path: AnyPath) -> None:
    """Write one page with the verdict, the abort tests, the counts, the entropy budget and the assumptions.

    It has no scripts, loads nothing, and holds none of the output bits.
    """
    with whole_file(path) as stream:
        # A file name may hold bytes that are no text.
        stream.write(_page(result).encode(errors="replace"))
