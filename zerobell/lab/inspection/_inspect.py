"""A first look at a lab's data."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from zerobell import bell
from zerobell._progress import Progress, silent
from zerobell.bell import FAIR_COINS, Relabelling, Rounds, Settings
from zerobell.certification import evidence
from zerobell.lab import stations
from zerobell.lab.importers import FAIR_SAMPLING, Data, Reading, ReadOptions, Record, read_all_settings
from zerobell.lab.inspection import _statistics
from zerobell.lab.inspection._inspection import NOTABLE, Inspection, SettingsSeen
from zerobell.protocol.rounds.checks import ContinuousTests, DrawChecks, Finding, imbalance, signalling
from zerobell.protocol.rounds.stations import StationRecord


def inspect(
    paths: Data,
    *,
    settings: Sequence[float] | None = None,
    settings_bias: float = 0.0,
    options: ReadOptions | None = None,
    progress: Progress = silent,
) -> Inspection:
    """Read count tables, records or a cloud service's results, and say what they show.

    `paths` may also be "-" for standard input, an array, a DataFrame, an iterator of either, or two
    `Stations`.

    `settings` and `settings_bias` declare how the settings were drawn, as for a plan. Without them, the
    p-value against local realism holds for any steady distribution of the settings, and is somewhat larger.
    """
    declared = None
    if settings is not None or settings_bias:
        declared = Settings(FAIR_COINS if settings is None else tuple(settings), settings_bias)
    if not (isinstance(paths, stations.Stations) and (description := paths.description)):
        return _inspected(read_all_settings(paths, options, progress), declared)
    description.check_complete()
    with paths.tags() as (sides, notes):
        survey, (alice, bob) = stations.surveyed(sides, description)
        if description.free_running:
            rounds = stations.coincidences(paths.name, (alice, bob), description, FAIR_SAMPLING, *notes)
        else:
            rounds = stations.paired_tags(StationRecord(paths.name, alice, bob, description, notes))
        return replace(_inspected(read_all_settings(rounds, options, progress), declared), survey=survey)


def _inspected(reading: Reading, declared: Settings | None) -> Inspection:
    counts, record = reading.counts, reading.record
    relabelling = Relabelling.best(counts.frequencies, bell.game("chsh"))
    seen = drift = shift = None
    stretches, predictable = [counts.counts], False
    if record is not None:
        checks, tests = DrawChecks(), record.tests()
        for batch in record.batches():
            checks.add(batch)
        fault = _fault(record, checks, declared)
        seen = _settings_seen(
            checks, declared, "they ran in batches, one file for each" if reading.batched else fault
        )
        stretches, drift = _stretches(tests), _statistics.drift(tests, relabelling)
        predictable = bool(fault) or _pattern(checks, declared).p_value < NOTABLE
        shift = None if reading.batched else _shift(record, drift)
    obstacle = _obstacle(reading, declared, predictable)
    return Inspection(
        counts=counts,
        rounds=record.rounds if record else None,
        chsh_error=evidence.chsh_error(counts),
        local_realism_p=1.0 if obstacle else evidence.local_realism_p(stretches, declared),
        no_evidence=obstacle,
        relabelling=relabelling,
        nearest_class=_statistics.nearest_class(counts),
        signalling=signalling(counts),
        settings=seen,
        drift=drift,
        shift=shift,
        postselected=reading.postselected,
        simulated=reading.simulated,
        notes=reading.notes,
    )


def _shift(record: Record, drift: _statistics.Drift) -> stations.Shift | None:
    """Try shifts on the first rounds, and on those after a change."""
    # The change may lie anywhere in the sixteenth of the record that follows its place.
    later = int(min(drift.share + 1 / 16, (1 + drift.share) / 2) * record.rounds)
    for start in [0, *[later] * (drift.p_value < NOTABLE)]:
        part = record.part(start, min(record.rounds, start + stations.SHIFT_ROUNDS))
        if part.tests().rounds < part.rounds:
            return None
        if shift := stations.better_shift(Rounds.joined(list(part.batches())), start):
            return shift
    return None


def _stretches(tests: Record) -> list[tuple[int, ...]]:
    # The empty stretch keeps a short record from passing for a table, whose bets weigh twice as much.
    borders = pairwise([0, 0, *evidence.stretch_ends(tests.rounds)])
    return [tuple(tests.part(start, stop).tally()) for start, stop in borders]


def _pattern(checks: DrawChecks, declared: Settings | None) -> Finding:
    """Look for a pattern beyond any steady imbalance, which alone would make settings repeat."""
    expected = declared or Settings()
    return checks.patterns(expected if checks.balance(expected).p_value >= NOTABLE else None)


def _fault(record: Record, checks: DrawChecks, declared: Settings | None) -> str | None:
    """Apply the continuous tests. A steady imbalance is no fault here, so the record's own then stands in."""
    settings = declared or Settings()
    if checks.balance(settings).p_value < NOTABLE:
        shares = np.reshape(record.tests().tally(), (4, 4)).sum(axis=1) + 1
        settings = Settings(tuple(shares / shares.sum()))
    if inputs := next((batch.inputs for batch in record.batches() if not batch.all_test), None):
        settings = Settings(gamma=checks.tests / checks.rounds, inputs=inputs) if settings.fair else settings
    tests = ContinuousTests(settings)
    for batch in record.batches():
        tests.add(batch)
    return tests.alarm and f"from round {tests.alarm.start + 1:,} on, {tests.alarm.text}"


def _settings_seen(checks: DrawChecks, declared: Settings | None, fault: str | None) -> SettingsSeen:
    findings = [_pattern(checks, declared)]
    if checks.tests < checks.rounds:
        findings.append(checks.flags(checks.tests / checks.rounds))
    worst = min(findings, key=lambda finding: finding.p_value)
    pattern = fault or (worst.text if worst.p_value < NOTABLE else None)
    bias = max(abs(coin - 0.5) for coin in checks.coins)
    biased = checks.balance(declared or Settings()).p_value < NOTABLE
    return SettingsSeen(pattern is None, worst.p_value, pattern, bias, biased, checks.coins)


def _obstacle(reading: Reading, declared: Settings | None, predictable: bool) -> str | None:
    """Say why classical devices could have given any counts at all, if so."""
    if reading.postselected:
        return "classical devices can win every round that is kept"
    if reading.coincidences:
        return "the lost pairs are left out, and classical devices can fake a violation by choosing them"
    if reading.batched or predictable:
        return "classical devices that can predict the settings can win every round"
    if (
        declared
        and imbalance(np.reshape(reading.counts.counts, (2, 2, 4)).sum(axis=2), declared).p_value < NOTABLE
    ):
        return "the settings do not come as often as declared"
    return None
