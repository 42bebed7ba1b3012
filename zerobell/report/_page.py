"""Filling the page. It shows only what the result holds, so it may be published with it."""

import math
from importlib.metadata import version
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined

from zerobell._storage import AnyPath, whole_file
from zerobell.bell import CELLS, SETTINGS, Floats
from zerobell.certification import evidence
from zerobell.protocol import Plan, Result
from zerobell.protocol.core import drawing_rows
from zerobell.report._charts import Bar, Curve, curve, gauge, waterfall
from zerobell.report._evidence import chsh_over_time, stretch_rows
from zerobell.report._sources import REFERENCES, theorems

_ANALYSES = {"geat": "generalised entropy accumulation", "renyi": "Rényi accumulation"}
_DWARFED = 3
"""Inputs that cost this many times the largest other step get a scale of their own."""


def _figure(value: float, places: int = 0) -> str:
    return f"{value:z,.{places}f}".replace("-", "−")


def _expected_public_counts(plan: Plan) -> Floats:
    table = plan.expected.array
    generation = table.reshape(4, 4)[plan.device_inputs.position]
    tests = np.repeat(np.array(plan.settings.shares, float), 4) * table
    shares = np.concatenate([plan.gamma * tests, (1 - plan.gamma) * generation])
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


def _local_realism(result: Result) -> str:
    stretches = [stretch.counts[:16] for stretch in result.stretches]
    p_value = evidence.local_realism_p(stretches, result.plan.settings)
    return "p = 1" if p_value == 1 else evidence.p_text(p_value)


def _places(value: float, figures: int) -> int:
    """Return the decimal places that show so many figures of a value, and at least four."""
    return max(4, figures - 1 - math.floor(math.log10(value))) if value else 4


def _budget(result: Result) -> list[tuple[list[Bar], float]]:
    """Return one waterfall, or two where the inputs' cost would shrink all the other bars to nothing."""
    earning = [(label, bits, place == 0) for place, (label, bits) in enumerate(result.budget)]
    left = math.fsum(bits for _, bits in result.budget)
    if result.plan.length == "variable" and not result.accepted:
        return [waterfall([*earning, ("left", left, True)])]
    output = ("output", left, True)
    if result.plan.source_bias:
        return [waterfall([*earning, output])]
    spent, purpose = result.output_bits - result.net_bits, "authentication" if result.plan.key else "inputs"
    spending = [(f"spent on {purpose}", -spent, False), ("net", left - spent, True)]
    if spent <= _DWARFED * max(abs(bits) for _, bits in result.budget):
        return [waterfall([*earning, output, *spending])]
    return [waterfall([*earning, output]), waterfall([output, *spending])]


def _growth(result: Result) -> Curve | None:
    """Trace the certified bits. One plan publishes only its totals, so there the score is spread evenly."""
    if result.plan.key or not any(bits for _, bits in result.history):
        return None
    if result.learned:
        return curve(result.history)
    cost = float(sum(result.plan.deductions(result.rounds).values()))
    return curve([(0, 0), (result.rounds * cost / (cost + result.output_bits), 0), result.history[-1]])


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
    # Results of version 2 kept their doubts among the notes.
    doubts = [note for note in notes if note.startswith("Warning: ")]
    state = "doubted" if result.contradictions or doubts else "accepted"
    stretches = stretch_rows(result)
    all_settings = not result.counts.missing_setting
    chsh_error = evidence.chsh_error(result.counts) if all_settings else 0.0
    return templates.get_template("report.html").render(
        result=result,
        plan=result.plan,
        state=state if result.accepted else "aborted",
        checks=result.to_dict()["checks"],
        stretches=stretches,
        drawing=result.plan.key and drawing_rows(result.plan.settings, result.plan.key.own_settings),
        trace=chsh_over_time(stretches),
        theorems=theorems(result),
        references=REFERENCES,
        analysis=_ANALYSES.get(result.plan.analysis, result.plan.analysis),
        chsh=result.counts.frequencies.chsh if all_settings else None,
        chsh_error=chsh_error,
        chsh_places=_places(chsh_error, figures=2),
        local_realism=_local_realism(result),
        tests=_tests(result),
        count_rows=_count_rows(result),
        warnings=[*doubts, *result.warnings],
        notes=[note for note in notes if note not in doubts],
        budget=_budget(result),
        places=_places(max(abs(result.budget[0][1]), 1) / result.rounds, figures=3),
        growth=_growth(result),
        version=version("zerobell"),
    )


def write_report(result: Result, path: AnyPath) -> None:
    """Write one page with the verdict, the evidence, the counts, the entropy budget and the assumptions.

    It has no scripts, loads nothing, and holds none of the output bits.
    """
    with whole_file(path) as stream:
        # A file name may hold bytes that are no text.
        stream.write(_page(result).encode(errors="replace"))
