"""Auditing a beacon's folder, its server, or one pulse."""

import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from zerobell._documents import (
    STAMP,
    Document,
    check_shape,
    check_stamp,
    parsing,
    read_json,
    stamped,
    write_json,
)
from zerobell._errors import InputError, RefusalError
from zerobell._progress import Progress, silent
from zerobell._storage import AnyPath
from zerobell.beacon._copy import Local, Remote, UnreachableError
from zerobell.beacon._evidence import CERTIFICATE
from zerobell.beacon._inspector import Inspector, check_signature, require
from zerobell.beacon._pulse import ROUTES, SOURCE, Pulse
from zerobell.beacon._signing import Certificate
from zerobell.protocol.files import SERIES

_COUNTED = ("pulses", "blocks", "recomputed", "gaps", "unpromised", "abandoned", "alarms", "stored")


@dataclass(frozen=True)
class Audit:
    """What an audit found in the pulses that it checked, which leave out those of an earlier audit."""

    reason: str | None
    """The first fault, if there is one."""
    last: Pulse | None
    """The last pulse that holds up."""
    counts: Counter[str]
    """The `pulses`, those with `blocks` of Bell evidence, and more: see docs/beacon.md."""
    soundness: float
    """The errors of those blocks, and of the attempts that they admit to, added."""
    pinned: bool
    alone: bool
    """Whether one pulse was checked, without its chain."""

    @property
    def valid(self) -> bool:
        """Whether every check passed."""
        return self.reason is None

    @property
    def has_evidence(self) -> bool:
        """Whether the pulses claim to come from a Bell test."""
        return self.last is not None and self.last.source == SOURCE

    @property
    def simulated(self) -> bool:
        """Whether any pulse says that its bits come from a pseudorandom generator."""
        return self.counts["simulated"] > 0

    @property
    def unchecked(self) -> tuple[str, ...]:
        """What the audit could not show."""
        counts, chain = self.counts, self.has_evidence and not self.alone
        hidden = counts["blocks"] - counts["recomputed"]
        points = {
            "where the bits came from: there is no Bell evidence": not self.has_evidence,
            "its Bell evidence, which only its folder or its server has": self.has_evidence and self.alone,
            "its links and its precommitment, which need the other pulses": self.alone,
            "whose key this is, since no certificate was pinned": not self.pinned,
            "the certificate's dates and its issuer": True,
            f"the bits and the counts of {hidden:,} blocks whose rounds are not public": hidden,
            "that the rounds were real, and that the devices meet the assumptions": chain,
            "that each block's rounds were played after its announcement, and its seed was uniform": chain,
            f"in {counts['stored']:,} blocks the rounds came from a file, so the operator could know "
            "them before their seeds": counts["stored"],
            f"that the openings of {counts['unpromised']:,} later pulses, whose values were not promised, "
            "came before their rounds": chain and counts["unpromised"],
            f"the values of {counts['unpromised']:,} pulses that own up to having no precommitment": not chain
            and counts["unpromised"],
            "the rounds that were skipped, and that no attempt went unreported": chain,
            "that each pulse came out at its time": True,
            "that there is no later pulse, and that others are shown the same chain": not self.alone,
        }
        return tuple(point for point, is_open in points.items() if is_open)

    def to_dict(self) -> Document:
        """Return the findings."""
        return {
            "valid": self.valid,
            **{name: int(self.counts[name]) for name in _COUNTED},
            "soundness": self.soundness if self.counts["blocks"] else None,
            "simulated": self.simulated,
            "bell_evidence": self.has_evidence,
            "last": self.last and self.last.to_dict()["pulse"],
            "unchecked": [*self.unchecked] if self.valid else [],
        }


def audit(
    beacon: AnyPath,
    *,
    certificate: AnyPath | None = None,
    state: AnyPath | None = None,
    progress: Progress = silent,
) -> Audit:
    """Check a beacon, and say what could not be checked. A fault is no error, but the answer's `reason`.

    Args:
        beacon: its folder or its address, or one pulse's JSON file or address.
        certificate: a PEM file with the only certificate to accept.
        state: a file in which the audit notes where it stopped. The next goes on from there, and holds the
            beacon to the same certificate and the same past.
        progress: called with a stage's name, its steps done, and its steps in all.
    """
    pinned, name = None if certificate is None else Certificate(certificate), str(beacon)
    with TemporaryDirectory() as scratch:
        remote = Remote(Path(scratch), name) if re.match("https?://", name, re.IGNORECASE) else None
        route = name.partition(ROUTES)[2].rstrip("/") if remote else ""
        if route or not (remote or Path(beacon).is_dir()):
            if state is not None:
                raise InputError("`state` follows a chain, and this is one pulse. Leave it out.")
            return _alone(remote, route or name, pinned)
        if not (remote or any((Path(beacon) / file).exists() for file in (CERTIFICATE, SERIES))):
            raise InputError(f"{beacon} holds no beacon. Give a folder that 'zerobell beacon run' wrote.")
        return _chain(remote or Local(Path(beacon)), pinned, None if state is None else Path(state), progress)


def _alone(remote: Remote | None, name: str, pinned: Certificate | None) -> Audit:
    stored = {} if remote else read_json(name)
    if not (remote or "pulse" in stored):
        raise InputError(f"{name} is no pulse: it lacks the key 'pulse'.")
    if not (remote or pinned):
        raise InputError("one pulse can be checked only against its beacon's `certificate`. Give that.")
    try:
        pulse = remote.pulse_at(name) if remote else Pulse.from_dict(stored, name)
        certificate = Certificate(remote.certificate(pulse)) if remote and not pinned else pinned
        assert certificate
        check_signature(pulse, certificate)
    except UnreachableError:
        raise
    except (InputError, RefusalError) as fault:
        return Audit(f"the pulse fails: {fault}", None, Counter(), 0, bool(pinned), alone=True)
    return Audit(None, pulse, Counter(pulses=1, simulated=pulse.simulated), 0, bool(pinned), alone=True)


def _chain(copy: Local, pinned: Certificate | None, state: Path | None, progress: Progress) -> Audit:
    known = _read_state(state) if state and state.exists() else {"pulse": 0}
    done, counts, soundness = known["pulse"], Counter[str](), 0.0
    last, reason, where = None, None, ""
    try:
        require((count := copy.last()) or done, "the beacon has no pulse yet")
        require(
            count >= done, f"the chain ends at pulse {count:,}, and had reached {done:,} at the last audit"
        )
        # The two pulses before the new ones announced their blocks, and are held by the saved output.
        for index in range(first := max(1, done - 1), count + 1):
            where = f"pulse {index:,} fails: "
            progress("Checking the pulses", index - first, count + 1 - first)
            pulse = copy.pulse(index)
            if index == first:
                inspector = Inspector(copy, pinned or Certificate(copy.certificate(pulse)))
            found = inspector.check(pulse, index)
            require(
                index != done or pulse.output.hex() == known["output"], "it has changed since the last audit"
            )
            copy.done_with(index)
            last = pulse if index >= done else None
            counts["simulated"] += pulse.simulated
            if index > done:
                counts += found
                soundness += (found["blocks"] + found["abandoned"]) * inspector.soundness
    except UnreachableError:
        raise
    except (InputError, RefusalError) as fault:
        reason = f"{where}{fault}"
    finally:
        if state and last and last.index > done:
            write_json(state, stamped("audit", 1, {"pulse": last.index, "output": last.output.hex()}))
    return Audit(reason, last, counts, soundness, bool(pinned or done), alone=False)


def _read_state(path: Path) -> Document:
    stored = read_json(path)
    with parsing(path, "state of an audit"):
        check_stamp(stored, "audit", 1)
        check_shape(stored, {**STAMP, "pulse": int, "output": str})
        if stored["pulse"] < 1:
            raise ValueError("its pulse must be 1 or more.")
    return stored
