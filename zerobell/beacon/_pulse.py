"""A pulse of the NIST Randomness Beacon 2.0, and what links it to those before it."""

import hashlib
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from zerobell._documents import Document, brief, check_shape, parsing

ROUTES = "/beacon/2.0"
VERSION = "Version 2.0"
NOTHING = bytes(64)
SOURCE = hashlib.sha512(b"zerobell-evidence").digest()
"""The `external.sourceId` of a pulse that has Bell evidence."""

# The flags of a pulse's status, and those of its external status.
NOT_PROMISED, GAP = 1, 2
SIMULATED, CONTRADICTED = 1, 2

_SPANS = {"hour": 13, "day": 10, "month": 7, "year": 4}
"""The letters of a time stamp that name each span."""
_LINKS = ("previous", *_SPANS)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_SHAPE = {
    **dict.fromkeys(("uri", "version", "certificateId", "timeStamp", "localRandomValue"), str),
    **dict.fromkeys(("precommitmentValue", "signatureValue", "outputValue"), str),
    **dict.fromkeys(("cipherSuite", "period", "chainIndex", "pulseIndex", "statusCode"), int),
    "external": {"sourceId": str, "statusCode": int, "value": str},
    "listValues": [{"uri": (str, None), "type": str, "value": str}],
}

Link = tuple[str | None, bytes]
"""An earlier pulse's address and its output."""


def sha512(content: bytes) -> bytes:
    """Return the digest that the format uses everywhere."""
    return hashlib.sha512(content).digest()


def time_stamp(milliseconds: int) -> str:
    """Return a time as a pulse gives it.

    >>> time_stamp(1_535_651_040_100)
    '2018-08-30T17:44:00.100Z'
    """
    return (_EPOCH + timedelta(milliseconds=milliseconds)).isoformat(timespec="milliseconds")[:-6] + "Z"


@dataclass(frozen=True, kw_only=True)
class Pulse:
    """One signed pulse. Times are in milliseconds since 1970, in UTC."""

    uri: str
    version: str = VERSION
    period: int
    certificate_id: bytes
    chain: int = 1
    index: int
    time: int
    value: bytes
    """`localRandomValue`: the 512 certified bits."""
    source: bytes
    source_status: int
    evidence: bytes
    """`external.value`: SHA-512 of the file that lists the evidence."""
    links: tuple[Link, ...]
    precommitment: bytes
    status: int
    signature: bytes = b""

    @property
    def stamp(self) -> str:
        """The time as text."""
        return time_stamp(self.time)

    @property
    def message(self) -> bytes:
        """What is signed."""
        parts = (
            *(self.uri.encode(), self.version.encode(), (0, 4), (self.period, 4), self.certificate_id),
            *((self.chain, 8), (self.index, 8), self.stamp.encode(), self.value),
            *(self.source, (self.source_status, 4), self.evidence),
            *(output for _, output in self.links),
            *(self.precommitment, (self.status, 4)),
        )
        return b"".join(
            len(part).to_bytes(4) + part if isinstance(part, bytes) else part[0].to_bytes(part[1])
            for part in parts
        )

    @property
    def output(self) -> bytes:
        """`outputValue`, by which later pulses refer to this one. It is not certified."""
        return sha512(self.message + self.signature)

    @property
    def promises(self) -> bool:
        """Whether the pulse commits to the next one's value."""
        return self.precommitment != NOTHING

    @property
    def simulated(self) -> bool:
        """Whether the pulse says that its bits come from a pseudorandom generator."""
        return self.source == SOURCE and bool(self.source_status & SIMULATED)

    @property
    def contradicted(self) -> bool:
        """Whether it says that its counts contradict the assumptions, so that its bits are not certified."""
        return self.source == SOURCE and bool(self.source_status & CONTRADICTED)

    @property
    def remarks(self) -> tuple[str, ...]:
        """Its flags, in words."""
        flags = {
            "NOT CERTIFIED: the tests signal": self.contradicted,
            "simulated": self.simulated,
            "after a gap": self.status & GAP,
            "not promised": self.status & NOT_PROMISED and self.index > 1,
        }
        return tuple(filter(flags.get, flags))

    def to_dict(self) -> Document:
        """Return the JSON that NIST's beacon would serve."""
        links = zip(_LINKS, self.links, strict=True)
        pulse = {
            "uri": self.uri,
            "version": self.version,
            "cipherSuite": 0,
            "period": self.period,
            "certificateId": self.certificate_id.hex(),
            "chainIndex": self.chain,
            "pulseIndex": self.index,
            "timeStamp": self.stamp,
            "localRandomValue": _text(self.value),
            "external": {
                "sourceId": _text(self.source),
                "statusCode": self.source_status,
                "value": _text(self.evidence),
            },
            "listValues": [{"uri": uri, "type": kind, "value": _text(value)} for kind, (uri, value) in links],
            "precommitmentValue": _text(self.precommitment),
            "statusCode": self.status,
            "signatureValue": _text(self.signature),
            "outputValue": _text(self.output),
        }
        return {"pulse": pulse}

    @classmethod
    def from_dict(cls, document: Document, name: object = "the JSON") -> "Pulse":
        """Read a pulse whose `outputValue` follows from the rest. This does not check the signature."""
        with parsing(name, "pulse"):
            check_shape(document, {"pulse": _SHAPE})
            given = document["pulse"]
            external, links = given["external"], given["listValues"]
            if given["cipherSuite"] or given["period"] < 1 or given["pulseIndex"] < 1:
                raise ValueError("its cipherSuite must be 0, and its period and pulseIndex 1 or more.")
            if tuple(link["type"] for link in links) != _LINKS:
                raise ValueError(f"its listValues must be {', '.join(_LINKS)}, in that order.")
            pulse = cls(
                uri=given["uri"],
                version=given["version"],
                period=given["period"],
                certificate_id=_digest(given["certificateId"]),
                chain=given["chainIndex"],
                index=given["pulseIndex"],
                time=_milliseconds(given["timeStamp"]),
                value=_digest(given["localRandomValue"]),
                source=_digest(external["sourceId"]),
                source_status=external["statusCode"],
                evidence=_digest(external["value"]),
                links=tuple((link["uri"], _digest(link["value"])) for link in links),
                precommitment=_digest(given["precommitmentValue"]),
                status=given["statusCode"],
                signature=bytes.fromhex(given["signatureValue"]),
            )
            if pulse.output != _digest(given["outputValue"]):
                raise ValueError("its outputValue is not the hash of its other fields, so one has changed.")
        return pulse


def links_after(earlier: Sequence[Pulse]) -> tuple[Link, ...]:
    """Return the next pulse's links, given the last two pulses, or all of a shorter chain."""
    if not earlier:
        return ((None, NOTHING),) * len(_LINKS)
    *others, last = earlier
    own, before = (last.uri, last.output), others[-1].stamp if others else ""
    spans = zip(_SPANS.values(), last.links[1:], strict=True)
    return own, *(link if before[:letters] == last.stamp[:letters] else own for letters, link in spans)


def _text(content: bytes) -> str:
    return content.hex().upper()


def _digest(text: str) -> bytes:
    if not re.fullmatch("[0-9a-fA-F]{128}", text):
        raise ValueError(f"{brief(text)} must be 128 hexadecimal digits.")
    return bytes.fromhex(text)


def _milliseconds(stamp: str) -> int:
    if not re.fullmatch(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z", stamp, re.ASCII):
        raise ValueError(f"its timeStamp must be such as 2026-03-01T12:00:00.000Z, and is {brief(stamp)}.")
    return (datetime.fromisoformat(stamp) - _EPOCH) // timedelta(milliseconds=1)
