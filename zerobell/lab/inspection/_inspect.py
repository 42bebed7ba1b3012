"""A first look at a lab's data."""

import re
from dataclasses import asdict, dataclass
from html import escape

from zerobell import bell
from zerobell._documents import Document
from zerobell._progress import Progress, silent
from zerobell.bell import SETTINGS, CountTable, Relabelling
from zerobell.lab.inspection import _statistics
from zerobell.lab.inspection._randomness import flag_patterns, setting_bias, setting_patterns
from zerobell.lab.reading import Paths, ReadOptions, Record, read_all_settings

_NOTABLE = 1e-3
"""A p-value below this is pointed out."""
_ALARM = re.compile("YES|NOT RANDOM|ABOVE|with a bias")


@dataclass(frozen=True)
class Settings:
    """How the settings of a record look."""

    random: bool
    """Whether no pattern shows. A steady bias is no pattern."""
    p_value: float
    pattern: str | None
    bias: float
    """How far a party's share of setting 1 lies from 1/2, at most."""
    biased: bool
    """Whether that is more than chance."""


@dataclass(frozen=True, kw_only=True, repr=False)
class Inspection:
    """What some files show, if their rounds are independent. None of it is a certificate."""

    counts: CountTable
    """The counts of the test rounds, in the files' own labels."""
    rounds: int | None
    """All the rounds of a record, tests or not. None for a count table."""
    chsh_error: float
    relabelling: Relabelling
    """The flips after which a round is won when a ⊕ b ⊕ xy = 1."""
    nearest_class: _statistics.NearestClass
    signalling: _statistics.Signalling
    settings: Settings | None
    drift: _statistics.Drift | None
    simulated: bool
    notes: tuple[str, ...]
    """Whatever the reader assumed or passed over."""

    @property
    def trials(self) -> int:
        """The number of test rounds."""
        return self.counts.trials

    @property
    def chsh(self) -> float:
        """S, the largest over relabellings."""
        return self.counts.frequencies.chsh

    @property
    def warnings(self) -> tuple[str, ...]:
        """The findings that speak against the data, one sentence each."""
        return tuple(f"{label}: {text}." for label, text in _findings(self) if _ALARM.search(text))

    def to_dict(self) -> Document:
        """Return the keys that `zerobell inspect --json` prints."""
        nearest = self.nearest_class
        return {
            "trials": self.trials,
            "counts": list(self.counts.counts),
            "chsh": self.chsh,
            "chsh_error": self.chsh_error,
            "win": (self.chsh + 4) / 8,
            "rounds": self.rounds,
            "relabelling": str(self.relabelling),
            "nearest_class": {**asdict(nearest), "relabelling": str(nearest.relabelling)},
            "signalling": {"detected": self.signalling.p_value < _NOTABLE, **asdict(self.signalling)},
            "settings": self.settings and asdict(self.settings),
            "drift": self.drift and {"detected": self.drift.p_value < _NOTABLE, **asdict(self.drift)},
            "simulated": self.simulated,
            "notes": list(self.notes),
            "warnings": list(self.warnings),
        }

    def __str__(self) -> str:
        header = ("x y", *(f"ab = {pair}" for pair in SETTINGS), "⟨AB⟩")
        table = [header]
        for setting, correlator in zip(SETTINGS, self.counts.frequencies.correlators, strict=True):
            counts = self.counts.counts[4 * setting.position :][:4]
            table.append((f"{setting.x} {setting.y}", *(f"{n:,}" for n in counts), f"{correlator:+.4f}"))
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        lines = ["  " + "   ".join(map(str.rjust, row, widths)) for row in table]
        findings = [f"  {label:<13}  {text}" for label, text in _findings(self)]
        return "\n".join([_headline(self), "", *lines, "", *findings])

    def __repr__(self) -> str:
        return f"Inspection(trials={self.trials}, chsh={self.chsh:.6f})"

    def _repr_html_(self) -> str:
        return f"<pre>{escape(str(self))}</pre>"


def _headline(seen: Inspection) -> str:
    if seen.rounds is None:
        return f"A count table of {seen.trials:,} trials"
    tests = f", of which {seen.trials:,} are tests" if seen.trials < seen.rounds else ""
    return f"A record of {seen.rounds:,} {'simulated ' * seen.simulated}rounds{tests}"


def _p(value: float) -> str:
    return "p < 1e-15" if value < 1e-15 else f"p = {value:.2g}"


def _findings(seen: Inspection) -> list[tuple[str, str]]:
    nearest, signalling = seen.nearest_class, seen.signalling
    if seen.chsh <= 2:
        violation = "no violation: classical devices reach 2"
    elif seen.chsh - 3 * seen.chsh_error > 8**0.5:
        violation = "ABOVE the quantum bound 2.828: check the columns, and whether trials were dropped"
    else:
        sigmas = (seen.chsh - 2) / seen.chsh_error if seen.chsh_error else 0
        violation = f"{sigmas:.1f} standard errors above the classical bound 2"
    zero_class = f"{nearest.name}, at zero tolerance {nearest.zero_tolerance:.3g}"
    if nearest.contrast < 2:
        zero_class += ", but its cells do not stand out: use plain chsh"
    elif nearest.relabelling != seen.relabelling:
        zero_class += f" (relabelling: {nearest.relabelling})"
    moves = f"{signalling.marginal} moves by {signalling.shift:.2g} with the other side's setting"
    evidence = f"{signalling.sigmas:.1f}σ, {_p(signalling.p_value)}"
    rows = [
        ("S", f"{seen.chsh:.6f} ± {seen.chsh_error:.6f}, {violation}"),
        ("Relabelling", f"{seen.relabelling}; the win rate is then {(seen.chsh + 4) / 8:.6f}"),
        ("Nearest class", zero_class),
        (
            "Signalling",
            f"YES: {moves} ({evidence})" if signalling.p_value < _NOTABLE else f"none seen ({evidence})",
        ),
    ]
    if settings := seen.settings:
        text = (
            f"look random ({_p(settings.p_value)})" if settings.random else f"NOT RANDOM: {settings.pattern}"
        )
        if settings.biased and settings.random:
            text += f", but with a bias of {settings.bias:.2g}: plan with --settings-bias above that"
        rows.append(("Settings", text))
    if drift := seen.drift:
        text = "none seen"
        if drift.p_value < _NOTABLE:
            text = f"YES: the outcomes differ before and after {drift.share:.0%} of the record"
            if drift.chsh_before is not None and drift.chsh_after is not None:
                text += f", and S goes from {drift.chsh_before:.4f} to {drift.chsh_after:.4f}"
        rows.append(("Drift", f"{text} ({_p(drift.p_value)})"))
    return rows


def _settings(record: Record, tests: Record, batched: bool) -> Settings:
    bias, balance = setting_bias(tests, 0.0)
    findings = [setting_patterns(tests, bias)]
    if tests.rounds < record.rounds:
        findings.append(flag_patterns(record, tests.rounds / record.rounds))
    worst = min(findings, key=lambda finding: finding.p_value)
    pattern = worst.text if worst.p_value < _NOTABLE else None
    if batched:
        pattern = "they ran in batches, one file for each"
    return Settings(pattern is None, worst.p_value, pattern, bias, balance.p_value < _NOTABLE)


def inspect(paths: Paths, *, options: ReadOptions | None = None, progress: Progress = silent) -> Inspection:
    """Read count tables, records or Qiskit counts, and say what they show."""
    reading = read_all_settings(paths, options, progress)
    counts, record = reading.counts, reading.record
    relabelling = Relabelling.best(counts.frequencies, bell.game("chsh"))
    settings = drift = None
    if record is not None:
        tests = record.tests()
        settings, drift = _settings(record, tests, reading.batched), _statistics.drift(tests, relabelling)
    return Inspection(
        counts=counts,
        rounds=record.rounds if record else None,
        chsh_error=_statistics.chsh_error(counts),
        relabelling=relabelling,
        nearest_class=_statistics.nearest_class(counts),
        signalling=_statistics.signalling(counts),
        settings=settings,
        drift=drift,
        simulated=reading.simulated,
        notes=reading.notes,
    )
