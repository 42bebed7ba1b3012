"""A claim with its proof, and the file that holds them."""

import json
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

from zerobell._documents import (
    STAMP,
    Document,
    Written,
    check_shape,
    check_stamp,
    parsing,
    read_json,
    same,
    stamped,
    write_json,
)
from zerobell._errors import InputError
from zerobell._storage import AnyPath
from zerobell.bell import FAIR_COINS, Inputs, Kind
from zerobell.bell.links import Sifted
from zerobell.certification.proof._claims import Factor, Tradeoff
from zerobell.certification.proof._constraints import least
from zerobell.certification.proof._guessing import Guessing
from zerobell.certification.proof._intervals import float_below, interval, log2, upper
from zerobell.certification.proof._squares import PROOF_SHAPE, Proof, ProofError
from zerobell.certification.proof._statistics import STATISTICS_SHAPE, Statistics, statistics_from_json
from zerobell.certification.proof._verifier import lower_bound

VERSION = 3

Claim = Tradeoff | Factor | Guessing

_AFFINE = {"constant": float, "table": [float]}
_CLAIMS = {
    "tradeoff": _AFFINE,
    "factor": {"gamma": float, "beta": float, "scores": [float], "settings?": [float]},
    "guessing": _AFFINE,
}
_COROLLARY = {"rate": float, "statistics": STATISTICS_SHAPE, "multipliers": [float]}
_SHAPE = {
    **STAMP,
    "kind": str,
    "inputs": str,
    "settings_bias": float,
    "source_bias?": float,
    "preprocessing?": float,
    **{f"{key}?": shape for key, shape in (_CLAIMS | _COROLLARY).items()},
    "proofs": [PROOF_SHAPE],
}

# A stored rate may be this far above the proved one, which then takes its place.
_FORGIVEN = Fraction(1, 10**12)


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
    """The rate that a claim gives at some statistics, with the multipliers that show it."""

    rate: float
    statistics: Statistics
    multipliers: tuple[float, ...]


def least_entropy(claim: Claim, statistics: Statistics, multipliers: tuple[float, ...]) -> Fraction:
    """Return the bits that a true claim gives every behaviour with these statistics, rounded down."""
    if isinstance(claim, Factor) or claim.settings_bias:
        raise ProofError("a rate cannot follow from a factor, or under a settings bias.")
    inequalities, most = statistics.inequalities, Fraction(claim.kind.most_bits)
    if len(multipliers) != len(inequalities) or not all(0 <= m < math.inf for m in multipliers):
        raise ProofError(f"its rate needs {len(inequalities)} multipliers, each from 0 up.")
    if isinstance(claim, Tradeoff):
        bits = Fraction(claim.constant) + least(claim.table, inequalities, multipliers)
    else:
        guessed = _most_guessed(claim, statistics, multipliers)
        bits = -upper(log2(interval(guessed))) if guessed > 0 else most
    return min(max(bits, Fraction(0)), most)


def _most_guessed(claim: Guessing, statistics: Statistics, multipliers: tuple[float, ...]) -> Fraction:
    return Fraction(claim.constant) - least([-t for t in claim.table], statistics.inequalities, multipliers)


@dataclass(frozen=True, eq=False)
class Certificate:
    """A claim about every quantum strategy, with one sum of squares for each distribution of the settings."""

    claim: Claim
    proofs: tuple[Proof, ...] = field(repr=False)
    corollary: Corollary | None = field(default=None, repr=False)

    def verify(self) -> None:
        """Check the claim in exact and interval arithmetic, with no solver, or raise `ProofError`."""
        if (margin := self._margin) < 0:
            size = float(min(-margin, Fraction(10**300)))
            raise ProofError(f"its squares fall short of its claim by {size:.3g}.")
        if self.corollary is not None:
            rate, statistics, multipliers = self.corollary
            proved = least_entropy(self.claim, statistics, multipliers)
            if not 0 <= rate <= proved:
                raise ProofError(
                    f"its rate {rate} does not follow from its claim, which gives {float_below(proved)} "
                    f"at {statistics}."
                )

    @cached_property
    def _margin(self) -> Fraction:
        """Neither a claim nor a proof can change, so the plans that share a certificate check it once."""
        claim = self.claim
        needed = (
            len(claim.settings.extremes) if isinstance(claim, Factor) else 4 if claim.settings_bias else 1
        )
        if len(self.proofs) != needed:
            raise ProofError(f"its claim needs {needed} proofs, and it has {len(self.proofs)}.")
        if isinstance(claim, Guessing):
            return claim.margin(self.proofs[0])
        pairs = zip(claim.objectives(), self.proofs, strict=True)
        return min(lower_bound(objective, proof) for objective, proof in pairs) - Fraction(claim.floor)

    @property
    def guessing_probability(self) -> float | None:
        """For a min-entropy, the proved bound on Eve's chance to guess the secret. Otherwise None."""
        if not isinstance(self.claim, Guessing) or self.corollary is None:
            return None
        guessed = _most_guessed(self.claim, self.corollary.statistics, self.corollary.multipliers)
        return -float_below(-min(max(guessed, Fraction(1, 2**self.claim.kind.most_bits)), Fraction(1)))

    def save(self, path: AnyPath) -> None:
        """Write the certificate as JSON."""
        write_json(path, self.to_json(written=True))

    @classmethod
    def load(cls, path: AnyPath) -> "Certificate":
        """Read a certificate and verify it. A rate up to 1e-12 too high gives way to the proved one."""
        with proof_document(path, "certificate", VERSION) as document:
            certificate = cls.from_json(document)
            if (stated := certificate.corollary) is not None:
                proved = least_entropy(certificate.claim, stated.statistics, stated.multipliers)
                if proved < stated.rate <= proved + _FORGIVEN:
                    certificate = replace(certificate, corollary=stated._replace(rate=float_below(proved)))
            certificate.verify()
        return certificate

    @property
    def preprocessing(self) -> float:
        """The probability with which the claim has Alice flip a generation round's output."""
        return 0.0 if isinstance(self.claim, Guessing) else self.claim.preprocessing

    @property
    def version(self) -> int:
        """The earliest version of the format that can hold the claim."""
        claim = self.claim
        if self.preprocessing or (
            isinstance(claim, Factor) and (claim.one_source or isinstance(claim.settings, Sifted))
        ):
            return 3
        if isinstance(claim, Factor):
            return 2 if claim.kind is Kind.BLIND or not claim.settings.fair else 1
        return 2 if isinstance(claim, Guessing) else 1

    def claim_json(self) -> Document:
        """Return all of the certificate's file but its header and its proofs."""
        claim = self.claim
        inputs = "all" if claim.inputs is None else str(claim.inputs)
        document: Document = {"kind": str(claim.kind), "inputs": inputs, "settings_bias": claim.settings_bias}
        if isinstance(claim, Factor):
            document["factor"] = {"gamma": claim.gamma, "beta": claim.beta, "scores": list(claim.scores)}
            if self.version > 1:
                document["factor"]["settings"] = list(claim.chances)
            if claim.one_source:
                document["source_bias"] = claim.settings_bias
        else:
            key = "tradeoff" if isinstance(claim, Tradeoff) else "guessing"
            document[key] = {"constant": claim.constant, "table": list(claim.table)}
        if self.preprocessing:
            document["preprocessing"] = self.preprocessing
        if self.corollary is not None:
            rate, statistics, multipliers = self.corollary
            document |= {"rate": rate, "statistics": statistics.to_json(), "multipliers": list(multipliers)}
        return document

    def to_json(self, *, written: bool = False) -> Document:
        """Return the certificate as it stands in its file. With `written`, its proofs are already text."""
        proofs = self._proofs_text if written else [proof.to_json() for proof in self.proofs]
        return stamped("certificate", self.version, {**self.claim_json(), "proofs": proofs})

    @cached_property
    def _proofs_text(self) -> Written:
        """This is slow to make, and the cache and a plan both store it."""
        return Written(json.dumps(self.to_json()["proofs"], allow_nan=False))

    @classmethod
    def from_json(cls, document: Mapping[str, Any]) -> "Certificate":
        """Read what `to_json` wrote, and nothing else. The result is not yet verified."""
        check_stamp(document, "certificate", VERSION)
        check_shape(document, _SHAPE)
        corollary = None
        if "rate" in document:
            statistics = statistics_from_json(document["statistics"])
            multipliers = tuple(map(float, document["multipliers"]))
            corollary = Corollary(float(document["rate"]), statistics, multipliers)
        certificate = cls(_claim(document), tuple(map(Proof.from_json, document["proofs"])), corollary)
        if document["version"] != certificate.version:
            raise ValueError(f"its claim belongs to format version {certificate.version}.")
        for key, checked in replace(certificate, corollary=None).claim_json().items():
            if not same(document[key], checked):
                raise ProofError(f"what it shows as its {key} is not what would be checked.")
        return certificate


def _claim(document: Mapping[str, Any]) -> Claim:
    if len(keys := [key for key in _CLAIMS if key in document]) != 1:
        raise ProofError(f"it must claim one tradeoff, factor or guessing bound, and claims {len(keys)}.")
    kind, bias, body = Kind(document["kind"]), float(document["settings_bias"]), document[keys[0]]
    if (one_source := "source_bias" in document) and "factor" not in keys:
        raise ProofError("only a factor can have a source bias.")
    flip = float(document.get("preprocessing", 0))
    if "preprocessing" in document and ("guessing" in keys or not flip):
        raise ProofError("only a tradeoff or a factor can have preprocessing, and it must be above 0.")
    if "guessing" in keys:
        return Guessing(kind, Inputs.of(document["inputs"]), float(body["constant"]), body["table"])
    inputs = None if document["inputs"] == "all" else Inputs.of(document["inputs"])
    if "tradeoff" in keys:
        return Tradeoff(kind, inputs, float(body["constant"]), body["table"], bias, flip)
    scores, chances = tuple(map(float, body["scores"])), tuple(body.get("settings", FAIR_COINS))
    gamma, beta = float(body["gamma"]), float(body["beta"])
    return Factor(kind, inputs, gamma, beta, scores, bias, chances, one_source, flip)
