"""A claim with its proof, and the file that holds them."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from zerobell._documents import Document, check_stamp, parsing, read_json, stamped, write_json
from zerobell._errors import InputError
from zerobell._storage import AnyPath
from zerobell.bell import FAIR_COINS, Inputs, Kind
from zerobell.certification.proof._claims import Factor, Tradeoff
from zerobell.certification.proof._squares import Proof, ProofError
from zerobell.certification.proof._statistics import Statistics, statistics_from_json
from zerobell.certification.proof._verifier import lower_bound

VERSION = 2


@contextmanager
def proof_document(path: AnyPath, name: str, version: int) -> Iterator[Document]:
    """Open a certificate or a plan. Another file is bad input; a value out of its range fails the proof."""
    document = read_json(path)
    with parsing(path, name):
        check_stamp(document, name, version)
        try:
            yield document
        except (InputError, ProofError) as error:
            raise ProofError(f"{path}: {error}") from error


class Corollary(NamedTuple):
    """The rate that a tradeoff gives at some statistics, with the multipliers that show it."""

    rate: float
    statistics: Statistics
    multipliers: tuple[float, ...]


def least_entropy(tradeoff: Tradeoff, statistics: Statistics, multipliers: tuple[float, ...]) -> Fraction:
    """Return an exact lower bound on the tradeoff over all behaviours with these statistics."""
    return Fraction(tradeoff.constant) + statistics.constraints.least(tradeoff.table, np.array(multipliers))


@dataclass(frozen=True, eq=False)
class Certificate:
    """A claim about every quantum strategy, with one sum of squares for each distribution of the settings."""

    claim: Tradeoff | Factor
    proofs: tuple[Proof, ...] = field(repr=False)
    corollary: Corollary | None = field(default=None, repr=False)

    def verify(self) -> None:
        """Check the claim in exact and interval arithmetic, with no solver, or raise `ProofError`."""
        objectives = self.claim.objectives()
        if len(objectives) != len(self.proofs):
            raise ProofError(f"its claim needs {len(objectives)} proofs, and it has {len(self.proofs)}.")
        for objective, proof in zip(objectives, self.proofs, strict=True):
            shortfall = Fraction(self.claim.floor) - lower_bound(objective, proof)
            if shortfall > 0:
                size = float(min(shortfall, Fraction(10**300)))
                raise ProofError(f"its squares fall short of its claim by {size:.3g}.")
        if self.corollary is not None:
            rate, statistics, multipliers = self.corollary
            if (
                not isinstance(self.claim, Tradeoff)
                or self.claim.settings_bias
                or len(multipliers) != len(statistics.constraints.floors)
                or not np.isfinite(multipliers).all()
                or not 0 <= rate <= self.claim.kind.most_bits
                or not rate <= least_entropy(self.claim, statistics, multipliers)
            ):
                raise ProofError(f"its rate {rate} does not follow from its tradeoff at {statistics}.")

    def save(self, path: AnyPath) -> None:
        """Write the certificate as JSON."""
        write_json(path, self.to_json())

    @classmethod
    def load(cls, path: AnyPath) -> "Certificate":
        """Read a certificate and verify it."""
        with proof_document(path, "certificate", VERSION) as document:
            certificate = cls.from_json(document)
            certificate.verify()
        return certificate

    @property
    def version(self) -> int:
        """The earliest version of the format that can hold the claim."""
        claim = self.claim
        return 2 if isinstance(claim, Factor) and (claim.kind is Kind.BLIND or not claim.settings.fair) else 1

    def claim_json(self) -> Document:
        claim = self.claim
        inputs = "all" if claim.inputs is None else str(claim.inputs)
        document: Document = {"kind": str(claim.kind), "inputs": inputs, "settings_bias": claim.settings_bias}
        if isinstance(claim, Tradeoff):
            document["tradeoff"] = {"constant": claim.constant, "table": list(claim.table)}
        else:
            document["factor"] = {"gamma": claim.gamma, "beta": claim.beta, "scores": list(claim.scores)}
            if self.version > 1:
                document["factor"]["settings"] = list(claim.chances)
        if self.corollary is not None:
            rate, statistics, multipliers = self.corollary
            document |= {"rate": rate, "statistics": statistics.to_json(), "multipliers": list(multipliers)}
        return document

    def to_json(self) -> Document:
        proofs = [proof.to_json() for proof in self.proofs]
        return stamped("certificate", self.version, {**self.claim_json(), "proofs": proofs})

    @classmethod
    def from_json(cls, document: Mapping[str, Any]) -> "Certificate":
        check_stamp(document, "certificate", VERSION)
        kind, bias = Kind(document["kind"]), float(document["settings_bias"])
        inputs = None if document["inputs"] == "all" else Inputs.of(document["inputs"])
        claim: Tradeoff | Factor
        if "factor" in document and "tradeoff" in document:
            raise ProofError("it must claim a tradeoff or a factor, and claims both.")
        if "factor" in document:
            body = document["factor"]
            scores = tuple(map(float, body["scores"]))
            chances = tuple(body["settings"]) if document["version"] > 1 else FAIR_COINS
            claim = Factor(kind, inputs, float(body["gamma"]), float(body["beta"]), scores, bias, chances)
        else:
            body = document["tradeoff"]
            claim = Tradeoff(kind, inputs, float(body["constant"]), body["table"], bias)
        corollary = None
        if "rate" in document:
            statistics = statistics_from_json(document["statistics"])
            corollary = Corollary(
                float(document["rate"]), statistics, tuple(map(float, document["multipliers"]))
            )
        return cls(claim, tuple(Proof.from_json(proof) for proof in document["proofs"]), corollary)
