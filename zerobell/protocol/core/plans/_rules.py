"""Everything about a run that is fixed before its first round, and the output length that follows."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from operator import mul

import numpy as np

from zerobell import extractor
from zerobell._errors import InputError
from zerobell.bell import Behaviour, Floats, Game, Inputs, Kind, Relabelling, Settings
from zerobell.bell.links import Link, Sifted
from zerobell.certification import Certificate, ProofError
from zerobell.certification.proof import (
    HASHING_GAIN,
    LengthRule,
    analysis_of,
    exchange_error,
    float_below,
    weighed,
)
from zerobell.protocol._tails import count_above, score_below
from zerobell.protocol.core.plans import _key_terms, _round_results
from zerobell.protocol.core.plans._abort import AbortTest, Verdict
from zerobell.protocol.core.plans._key_terms import SECRET_BITS, KeySchedule, KeyTerms
from zerobell.protocol.core.plans._limits import (
    WEAK_SEED_FAMILY,
    check_extractor,
    check_length,
    check_rounds,
    check_soundness,
)
from zerobell.protocol.rounds._schedule import Schedule


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class PlanRules:
    """All of a `Plan` that a proof or a forecast rests on."""

    rounds: int
    gamma: float
    game: Game
    relabelling: Relabelling
    expected: Behaviour
    """The honest device, in its own labels. Only the abort probability and the budget depend on it."""
    fitted_digest: str | None
    """The digest of the counts that `expected` was fitted to, which this plan must not certify."""
    tests: tuple[AbortTest, ...]
    certificate: Certificate
    beta: float
    no_test_score: float | None
    """f⊥ of the GEAT, and None for the Rényi analysis."""
    soundness: float
    smoothness: float
    """ε, which is 0 where the hash works at order α."""
    extractor: str
    extractor_error: float
    length: str = "fixed"
    """Either "fixed", with abort tests, or "variable", where the observed score sets the length."""
    recycle_inputs: bool = False
    """Whether the inputs are hashed too, and so must stay secret."""
    key: KeyTerms | None = None
    """Makes the output a key: Alice's outputs alone are hashed, once Bob has learned them."""
    _length_rule: LengthRule = field(init=False)

    def __post_init__(self) -> None:
        check_rounds(self.rounds)
        check_soundness(self.soundness)
        check_extractor(self.extractor)
        check_length(self.length)
        analysis = analysis_of(
            self.certificate,
            gamma=self.gamma,
            beta=self.beta,
            no_test_score=self.no_test_score,
            recycle_inputs=self.recycle_inputs,
        )
        length_rule = LengthRule(
            analysis=analysis,
            relabelling=self.relabelling,
            rounds=self.rounds,
            tests=self.tests,
            variable=self.length == "variable",
            soundness=self.soundness,
            smoothness=self.smoothness,
            extractor_error=self.extractor_error,
        )
        object.__setattr__(self, "_length_rule", length_rule)
        if not (self.smoothness or extractor.family(self.extractor).two_universal):
            raise InputError(f"{self.extractor} is not shown to hash at order α, so it needs a smoothness.")
        if self.source_bias and self.extractor != WEAK_SEED_FAMILY:
            raise InputError(f"a weak seed's cost is that for {WEAK_SEED_FAMILY}, and not {self.extractor}.")
        if self.expected.signalling > 1e-4 or self.expected.chsh > 2.8285:
            raise InputError(f"its expected device, with S = {self.expected.chsh:.4f}, is no quantum one.")
        self._check_key()
        self.verify()
        if self.entropy_bound > self.schedule.hashed_bits:
            raise ProofError("it claims more entropy than it hashes bits, so no device can pass its tests.")

    def _check_key(self) -> None:
        settings = self.settings
        if self.key is None:
            if self.preprocessing or isinstance(settings, Sifted):
                raise InputError("only a key can have preprocessing, or a lopsided coin beside γ < 1.")
            return
        if (self.kind, self.length, self.recycle_inputs) != (Kind.LOCAL, "variable", False) or (
            settings.all_test or (isinstance(settings, Sifted) and not self.key.own_settings)
        ):
            raise InputError(
                "a key needs a local factor with γ < 1, a variable length, inputs that are not recycled, and "
                "fair coins beside a shared flag."
            )
        if Fraction(self.extractor_error) + exchange_error(self.key.tag_bits, len(self.key.rates)) > (
            self.soundness
        ):
            raise InputError("the errors of a key's hash, tag and authentication exceed its soundness.")
        self.link  # noqa: B018 - refuses a table that is none

    def verify(self) -> None:
        """Check the certificate with no solver. Every other figure is computed from it."""
        self.certificate.verify()

    @property
    def analysis(self) -> str:
        """The finite-size theorem: "geat" or "renyi"."""
        return self._length_rule.analysis.name

    @property
    def kind(self) -> Kind:
        """The kind of randomness."""
        return self.certificate.claim.kind

    @property
    def inputs(self) -> Inputs:
        """The generation inputs in the game's labels. An all-test plan has no use for them."""
        return self.certificate.claim.inputs or Inputs(0, 0)

    @property
    def device_inputs(self) -> Inputs:
        """The generation inputs in the device's labels."""
        return self.relabelling.inputs(self.inputs)

    @property
    def settings(self) -> Settings:
        """How the inputs are drawn, in the device's labels."""
        settings = self._length_rule.analysis.settings
        return settings if settings.all_test else replace(settings, inputs=self.device_inputs)

    @property
    def settings_bias(self) -> float:
        """How far from its declared value the probability of each party's input may be."""
        return self.settings.bias

    @property
    def source_bias(self) -> float:
        """The bias of the one source that draws the settings and the hash seed, or 0 for a uniform seed."""
        return self.settings.source_bias

    @property
    def preprocessing(self) -> float:
        """The probability with which Alice flips her output in a key round."""
        return self.certificate.preprocessing

    @cached_property
    def link(self) -> Link:
        """The link that a key's plan expects."""
        if self.key is None:
            raise InputError("this plan is for randomness, and not for a key. Make one with `kind='key'`.")
        return Link(self.expected, self.key.table, self.device_inputs.x)

    @property
    def any_rounds(self) -> bool:
        """Whether the plan judges any number of rounds, and not just its own."""
        return self._length_rule.any_rounds

    @property
    def schedule(self) -> Schedule:
        """The part of the plan that the engine needs."""
        drawn = self.gamma, self.device_inputs, self.kind, self.settings.chances
        return (KeySchedule if self.key else Schedule)(self.rounds, *drawn, self.recycle_inputs)

    @property
    def scores(self) -> tuple[Fraction, ...]:
        """The bits that a round adds to the score, for each published count."""
        return self._length_rule.scores

    @property
    def publication(self) -> Floats:
        """The map from the 16 test counts and 4 generation counts to those that a result may show."""
        return _round_results.publication(len(self.scores))

    def public_counts(self, test_counts: Iterable[int], generation_counts: Iterable[int]) -> tuple[int, ...]:
        """Return the counts that the plan has paid to publish. Generation counts run by 2a + b."""
        counts = np.array([*test_counts, *generation_counts], dtype=np.int64)
        return tuple((self.publication.astype(np.int64) @ counts).tolist())

    def judge(self, public_counts: Sequence[int]) -> tuple[Verdict, ...]:
        """Apply each abort test, in exact arithmetic."""
        self._length_rule.check_counts(public_counts)
        return tuple(test.judge(public_counts) for test in self.tests)

    def score(self, public_counts: Sequence[int]) -> Fraction:
        """Return the summed score of some rounds, exactly."""
        return weighed(self.scores, public_counts)

    def check_tries(self, tries: int | None) -> None:
        """Refuse a key without the number of Bob's tries, which it must pay for, or randomness with one."""
        if self.key and tries is None:
            raise InputError("this plan is for a key, which two parties make together. Use 'zerobell key'.")
        if tries is not None:
            self.link  # noqa: B018 - refuses a plan for randomness

    def key_deductions(self, public_counts: Sequence[int], tries: int | None) -> dict[str, Fraction]:
        """Return what a key's exchange takes off the score, after so many of Bob's tries."""
        self.check_tries(tries)
        return self.key.deductions(public_counts, tries) if self.key else {}

    def bits_for(self, public_counts: Sequence[int], tries: int | None = None) -> int:
        """Return the length of the output of a run with these counts, which is 0 if it aborts."""
        if not all(verdict.passed for verdict in self.judge(public_counts)):
            return 0
        if self.length == "fixed":
            return self.output_bits
        score = self.score(public_counts) - sum(self.key_deductions(public_counts, tries).values())
        return self._earned_bits(score, int(sum(public_counts)))

    def deductions(self, rounds: int) -> dict[str, Fraction]:
        """Return the finite-size terms that come off the score of a run of so many rounds."""
        return self._length_rule.deductions(rounds)

    def _earned_bits(self, score: Fraction, rounds: int) -> int:
        return min(
            self._length_rule.earned_bits(score, rounds), replace(self.schedule, rounds=rounds).hashed_bits
        )

    def abort_bound(self, behaviour: Behaviour) -> float:
        """Bound how often a memoryless device aborts or, at a variable length, earns nothing."""
        self.check_tries(None)
        chances = _round_results.distributions(behaviour.array, self.settings, len(self.scores))
        bounds = [test.failure_bound(self.rounds, chances) for test in self.tests]
        if self.length == "variable":
            first_bit = float(sum(self.deductions(self.rounds).values())) - HASHING_GAIN + 1
            bounds.append(score_below(self.rounds, np.array(self.scores, float), chances, first_bit))
        if self.kind is Kind.LOCAL:
            # The hashed string has room for only so many of Bob's outputs.
            bounds.append(count_above(self.rounds, self.gamma, self.schedule.most_tests))
        return min(1.0, math.fsum(bounds))

    @cached_property
    def abort_probability(self) -> float:
        """The bound on how often the expected device aborts. Nothing is proved of a key's decoder."""
        return 1.0 if self.key else self.abort_bound(self.expected)

    @cached_property
    def _expected_shares(self) -> list[Fraction]:
        """The expected device's probability of each published count, exact so that all machines agree."""
        gamma, shares = Fraction(self.gamma), self.settings.shares
        table = list(map(Fraction, self.expected.table))
        cells = [gamma * shares[k // 4] * p for k, p in enumerate(table)]
        cells += [(1 - gamma) * p for p in table[4 * self.device_inputs.position :][:4]]
        published = [weighed(cells, row) for row in self.publication.astype(int).tolist()]
        if flip := Fraction(self.preprocessing):
            moved = flip * (published[17] - published[16])
            published[16:] = published[16] + moved, published[17] - moved
        return published

    @cached_property
    def scored_rounds(self) -> int:
        """The rounds that are left on average, once a key's stations have compared their settings."""
        kept = _key_terms.kept_share(self.settings, self.key.own_settings) if self.key else 1
        return math.ceil(kept * self.rounds)

    @cached_property
    def _mean_exchange(self) -> dict[str, Fraction]:
        counts = [round(share * self.scored_rounds) for share in self._expected_shares]
        return self.key.deductions(counts, None) if self.key else {}

    @property
    def _planned_deductions(self) -> dict[str, Fraction]:
        return self.deductions(self.scored_rounds) | self._mean_exchange

    @cached_property
    def _mean_score(self) -> Fraction:
        return self.scored_rounds * Fraction(sum(map(mul, self.scores, self._expected_shares)))

    @property
    def _planned_score(self) -> Fraction:
        return self._length_rule.least_score if self.length == "fixed" else self._mean_score

    @property
    def entropy_bound(self) -> Fraction:
        """The score less the finite-size terms, before the extractor. It may be negative."""
        return self._planned_score - sum(self._planned_deductions.values())

    @cached_property
    def min_entropy(self) -> float:
        """The smooth min-entropy of an accepted run's hashed string, given Eve and the published counts.

        Hashing at order α does not go through this figure, and gives more bits than it.
        """
        return float_below(max(Fraction(0), self._length_rule.min_entropy(self._planned_score)))

    @cached_property
    def output_bits(self) -> int:
        """The length of an accepted run's output. For a variable length, that of the expected mean score."""
        if not self.smoothness:
            return self._earned_bits(
                self._planned_score - sum(self._mean_exchange.values()), self.scored_rounds
            )
        family = extractor.family(self.extractor)
        return family.output_bits(self.min_entropy, self.extractor_error, self.schedule.hashed_bits)

    @property
    def output_spread(self) -> float:
        """The standard deviation of the output's length for the expected device: 0 for a fixed length."""
        if self.length == "fixed":
            return 0.0
        if self.key:
            scores = np.array(self.scores, float)
            variance = _key_terms.length_variance(self.link, self.preprocessing, self.settings, scores)
            return math.sqrt(self.scored_rounds * variance)
        mean = self._mean_score / self.rounds
        squares = ((score - mean) ** 2 for score in self.scores)
        return math.sqrt(self.rounds * sum(map(mul, squares, self._expected_shares)))

    @property
    def expected_input_bits(self) -> float:
        """The entropy of the inputs: n·(2γ + h₂(γ)) for spot-checking."""
        return self.rounds * self.settings.entropy

    @property
    def net_rate(self) -> float:
        """The output bits less the expected input bits or, for a key, the spent secret, for each round."""
        return (self.output_bits - (SECRET_BITS if self.key else self.expected_input_bits)) / self.rounds

    @property
    def budget(self) -> tuple[tuple[str, float], ...]:
        """The expected device's score in bits, then each deduction as a negative. They sum to the output."""
        room = ("Room for honest noise", float(self._planned_score - self._mean_score))
        return (
            ("Raw entropy", float(self._mean_score)),
            *([room] if self.length == "fixed" else []),
            *((label, -float(bits)) for label, bits in self._planned_deductions.items()),
            ("Extractor", float(self.output_bits - self.entropy_bound)),
        )
