"""What a first look at a lab's data found, and how it reads."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from html import escape
from typing import NamedTuple

from zerobell._documents import Document
from zerobell._layout import aligned, wrapped
from zerobell.bell import SETTINGS, CountTable, Relabelling
from zerobell.certification.evidence import p_text
from zerobell.lab.inspection import _statistics
from zerobell.lab.stations import Shift, Survey
from zerobell.protocol.rounds.checks import Signalling

NOTABLE = 1e-3
"""A p-value below this is pointed out."""


@dataclass(frozen=True)
class SettingsSeen:
    """How the settings of a record look."""

    random: bool
    """Whether no pattern shows. A steady bias is no pattern."""
    p_value: float
    pattern: str | None
    bias: float
    """How far a party's share of setting 1 lies from 1/2, at most."""
    biased: bool
    """Whether the shares stray by more than chance from those declared, or else from fair coins."""
    coins: tuple[float, float]
    """The shares of the tests that have x = 1, and y = 1."""


@dataclass(frozen=True, kw_only=True, repr=False)
class Inspection:
    """What some data shows. None of it is a certificate.

    `local_realism_p` allows for devices with memory. The other figures take the rounds as independent.
    """

    counts: CountTable
    """The counts of the test rounds, in the files' own labels."""
    rounds: int | None
    """All the rounds of a record, tests or not. None for a count table."""
    chsh_error: float
    local_realism_p: float = 1.0
    """A bound on the chance that classical devices, with any memory, give such strong evidence."""
    no_evidence: str | None = None
    """Why the data cannot speak against local realism, if so. The p-value is then 1."""
    relabelling: Relabelling
    """The flips after which a round is won when a ⊕ b ⊕ xy = 1."""
    nearest_class: _statistics.NearestClass
    signalling: Signalling
    settings: SettingsSeen | None
    drift: _statistics.Drift | None
    shift: Shift | None = None
    """A shift of one side's rounds that would show a violation where none shows. It can also fake one."""
    survey: Survey | None = None
    """For time tags, what their opening shows."""
    postselected: str | None = None
    """The setting or outcome by which rounds were dropped, if any."""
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
        return tuple(f"{label}: {text}." for label, text, alarm in _findings(self) if alarm)

    def to_dict(self) -> Document:
        """Return the findings as the command prints them in JSON."""
        nearest = self.nearest_class
        return {
            "trials": self.trials,
            "counts": list(self.counts.counts),
            "chsh": self.chsh,
            "chsh_error": self.chsh_error,
            "local_realism_p": self.local_realism_p,
            "win": (self.chsh + 4) / 8,
            "rounds": self.rounds,
            "relabelling": str(self.relabelling),
            "nearest_class": {**asdict(nearest), "relabelling": str(nearest.relabelling)},
            "signalling": {"detected": self.signalling.p_value < NOTABLE, **asdict(self.signalling)},
            "settings": self.settings and asdict(self.settings),
            "drift": self.drift and {"detected": self.drift.p_value < NOTABLE, **asdict(self.drift)},
            "shift": self.shift and asdict(self.shift),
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
        lines = ["    " + "   ".join(map(str.rjust, row, widths)) for row in table]
        findings = aligned((label, text) for label, text, _ in _findings(self))
        return wrapped("\n".join([_headline(self), "", *lines, "", findings]))

    def __repr__(self) -> str:
        return f"Inspection(trials={self.trials}, chsh={self.chsh:.6f})"

    def _repr_html_(self) -> str:
        return f"<pre>{escape(str(self))}</pre>"


def _headline(seen: Inspection) -> str:
    if seen.rounds is None:
        return f"A count table of {seen.trials:,} trials"
    tests = f", of which {seen.trials:,} are tests" if seen.trials < seen.rounds else ""
    return f"A record of {seen.rounds:,} {'simulated ' * seen.simulated}rounds{tests}"


class _Row(NamedTuple):
    label: str
    text: str
    alarm: bool = False


def _p(value: float) -> str:
    return "p < 1e-15" if value < 1e-15 else f"p = {value:.2g}"


def _findings(seen: Inspection) -> Iterator[_Row]:
    yield _violation(seen)
    yield _Row("Local realism", _local_realism(seen))
    yield _Row("Relabelling", f"{seen.relabelling}; the win rate is then {(seen.chsh + 4) / 8:.6f}")
    yield _Row("Nearest class", _nearest_class(seen))
    yield _signalling(seen.signalling)
    if seen.settings:
        yield _settings(seen.settings)
    if seen.drift:
        yield _drift(seen.drift)
    if seen.shift:
        yield _Row("Shift", str(seen.shift), alarm=True)
    if seen.postselected:
        text = f"rounds were dropped by their {seen.postselected}, which can fake a violation"
        yield _Row("Post-selection", text, alarm=True)


def _violation(seen: Inspection) -> _Row:
    too_high = seen.chsh - 3 * seen.chsh_error > 8**0.5
    if seen.chsh <= 2:
        verdict = "no violation: classical devices reach 2"
    elif too_high:
        verdict = "ABOVE the quantum bound 2.828: check the columns, and whether trials were dropped"
    else:
        sigmas = (seen.chsh - 2) / seen.chsh_error if seen.chsh_error else 0
        verdict = f"{sigmas:.1f} standard errors above the classical bound 2"
    return _Row("S", f"{seen.chsh:.6f} ± {seen.chsh_error:.6f}, {verdict}", too_high)


def _local_realism(seen: Inspection) -> str:
    if seen.no_evidence:
        return f"not tested: {seen.no_evidence}"
    if seen.local_realism_p == 1:
        return "p = 1: too little evidence, once memory and the choice of inequality are allowed for"
    condition = ", if each trial's settings were random" * (seen.rounds is None)
    return f"{p_text(seen.local_realism_p)}, even for devices with memory{condition}"


def _nearest_class(seen: Inspection) -> str:
    nearest = seen.nearest_class
    text = f"{nearest.name}, at zero tolerance {nearest.zero_tolerance:.3g}"
    if nearest.contrast < 2:
        return f"{text}, but its cells do not stand out: use plain chsh"
    return text if nearest.relabelling == seen.relabelling else f"{text} (relabelling: {nearest.relabelling})"


def _signalling(signalling: Signalling) -> _Row:
    evidence = f"{signalling.sigmas:.1f}σ, {_p(signalling.p_value)}"
    if signalling.p_value >= NOTABLE:
        return _Row("Signalling", f"none seen ({evidence})")
    moves = f"{signalling.marginal} moves by {signalling.shift:.2g} with the other side's setting"
    return _Row("Signalling", f"YES: {moves} ({evidence})", alarm=True)


def _settings(settings: SettingsSeen) -> _Row:
    if not settings.random:
        return _Row("Settings", f"NOT RANDOM: {settings.pattern}", alarm=True)
    text = f"look random ({_p(settings.p_value)})"
    if settings.biased:
        text += (
            ", but x and y are 1 in {:.2%} and {:.2%} of the tests. Give the probabilities that your source "
            "is built for as `settings`, and a bound on its error in any one round as `settings_bias`"
        ).format(*settings.coins)
    return _Row("Settings", text, settings.biased)


def _drift(drift: _statistics.Drift) -> _Row:
    if drift.p_value >= NOTABLE:
        return _Row("Drift", f"none seen ({_p(drift.p_value)})")
    text = f"YES: the outcomes differ before and after {drift.share:.0%} of the record"
    if drift.chsh_before is not None and drift.chsh_after is not None:
        text += f", and S goes from {drift.chsh_before:.4f} to {drift.chsh_after:.4f}"
    return _Row("Drift", f"{text} ({_p(drift.p_value)})", alarm=True)
