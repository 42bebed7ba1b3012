"""What `beacon run` and `beacon audit` say."""

from typing import TYPE_CHECKING

from zerobell._documents import printable
from zerobell._layout import aligned
from zerobell.cli.answers._answer import Answer

if TYPE_CHECKING:
    from zerobell.beacon import Audit, Issued, Pulse

_SIMULATED = "Warning: This beacon is simulated: its bits come from a pseudorandom generator."


def _many(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def pulse_line(pulse: "Pulse") -> str:
    """Return a pulse as a line of a log."""
    value, remarks = pulse.value[:8].hex().upper(), ", ".join(pulse.remarks)
    return f"Pulse {pulse.index:,}  {pulse.stamp}  {value}...  {remarks}".rstrip()


def issued_answer(issued: "Issued") -> Answer:
    """Return the summary of a run."""
    lines = [f"Stopped: {issued.reason}"] if issued.reason else []
    lines += [f"Warning: {text}" for text in issued.warnings]
    if last := issued.last:
        rows = [
            ("Latest", f"pulse {last.index:,}, at {last.stamp}"),
            ("Next", "its value is promised, and waits for more rounds" if last.promises else "not promised"),
            ("Saved in", issued.folder),
        ]
        kind = "simulated pulse" if issued.simulated else "pulse"
        lines += [f"Issued {_many(issued.pulses, kind)}, with {_many(issued.gaps, 'gap')}.", aligned(rows)]
    return Answer(issued.to_dict(), "\n".join(lines), issued.reason)


def audit_answer(audit: "Audit") -> Answer:
    """Return the verdict, and what it leaves open."""
    last, counts = audit.last, audit.counts
    if audit.reason or not last:
        return Answer(audit.to_dict(), f"Invalid: {printable(audit.reason or '')}", audit.reason)
    first = last.index + 1 - counts["pulses"]
    span = f"pulses {first:,} to {last.index:,}" if first < last.index else f"pulse {last.index:,}"
    rows = [("Signed", f"by the key of certificate {last.certificate_id[:16].hex()}...")]
    if counts["pulses"] and not audit.alone:
        rows.append(("Chain", f"every link and promise holds, with {_many(counts['gaps'], 'gap')}"))
    if blocks := counts["blocks"]:
        attempts = f"{_many(blocks, 'block')} and {_many(counts['abandoned'], 'abandoned attempt')}"
        rows += [
            ("Blocks", "each earned its 512 bits, by a plan and a seed that were announced before it"),
            (
                "Bits",
                f"computed again from the rounds in {counts['recomputed']:,} of {_many(blocks, 'block')}",
            ),
            ("Soundness", f"{audit.soundness:.3g} in all, for {attempts}"),
        ]
    rows += [("Alarms", f"the settings failed a test {_many(counts['alarms'], 'time')}")] * bool(
        counts["alarms"]
    )
    verdict = f"Valid: {span}." if counts["pulses"] else f"Valid: nothing is new since pulse {last.index:,}."
    if not audit.has_evidence:
        verdict += f" This {'pulse' if audit.alone else 'chain'} has no Bell evidence."
    lines = [verdict, aligned(rows), *[_SIMULATED] * audit.simulated, "Not checked:"]
    return Answer(audit.to_dict(), "\n".join([*lines, *(f"  - {point}" for point in audit.unchecked)]))
