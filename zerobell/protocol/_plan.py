"""A plan: everything about a run that is fixed before its first round, and the output length that follows."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property

import numpy as np

from zerobell import extractor
from zerobell._errors import InputError
from zerobell._storage import AnyPath
from zerobell.bell import Behaviour, Floats, Game, Inputs, Kind, Relabelling
from zerobell.certification import Certificate, Factor, ProofError
from zerobell.certification.proof import Geat, Renyi, float_below, interval, log2, upper
from zerobell.protocol import _round_results
from zerobell.protocol._abort import AbortTest, Verdict, least_score
from zerobell.protocol._limits import check_extractor, check_rounds, check_soundness
from zerobell.protocol._tails import count_above
from zerobell.protocol.engine._schedule import Schedule
from zerobell.protocol.files import _plan_file


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Plan:
    """A proved protocol. Make one with `plan`, or read one with `Plan.load`.

    A plan verifies itself when made. Nothing that a device outputs can change it.
    """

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
    extractor: str
    extractor_error: float
    _analysis: Geat | Renyi = field(init=False)

    def __post_init__(self) -> None:
        check_rounds(self.rounds)
        check_soundness(self.soundness)
        check_extractor(self.extractor)
        errors = self.smoothness, self.extractor_error
        if (
            not all(0 < e < 1 for e in errors)
            or 2 * Fraction(errors[0]) + Fraction(errors[1]) > self.soundness
        ):
            raise InputError(
                f"ε and ε_ext must be positive, with 2ε + ε_ext at most the soundness {self.soundness}. "
                f"They are {errors[0]} and {errors[1]}."
            )
        object.__setattr__(self, "_analysis", self._checked_analysis())
        if any(len(test.weights) != len(self._scores) for test in self.tests):
            raise InputError(f"each abort test must weigh this plan's {len(self._scores)} counts.")
        if self.expected.signalling > 1e-4 or self.expected.chsh > 2.8285:
            raise InputError(f"its expected device, with S = {self.expected.chsh:.4f}, is no quantum one.")
        self.verify()
        if self.entropy_bound > self.schedule.hashed_bits:
            raise ProofError("it claims more entropy than it hashes bits, so no device can pass its tests.")

    def _checked_analysis(self) -> Geat | Renyi:
        claim = self.certificate.claim
        if isinstance(claim, Factor):
            if (claim.gamma, claim.beta, None) != (self.gamma, self.beta, self.no_test_score):
                raise InputError(f"its factor is for γ = {claim.gamma} and β = {claim.beta}, and has no f⊥.")
            return Renyi(claim)
        if self.no_test_score is None:
            raise InputError("a plan for the GEAT needs f⊥.")
        return Geat(claim, self.gamma, self.beta, self.no_test_score)

    def verify(self) -> None:
        """Check the certificate with no solver. Every other figure is computed from it."""
        self.certificate.verify()

    @property
    def analysis(self) -> str:
        """The finite-size theorem: "geat" or "renyi"."""
        return "geat" if isinstance(self._analysis, Geat) else "renyi"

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
    def settings_bias(self) -> float:
        """How far from 1/2 the probability of each party's input may be."""
        return self.certificate.claim.settings_bias

    @property
    def schedule(self) -> Schedule:
        """The part of the plan that the engine needs."""
        return Schedule(self.rounds, self.gamma, self.device_inputs, self.kind)

    @cached_property
    def _scores(self) -> list[Fraction]:
        scores = self._analysis.scores
        return [
            scores[k]
            for k in _round_results.game_positions(self.relabelling, self.device_inputs, len(scores))
        ]

    @property
    def publication(self) -> Floats:
        """The map from the 16 test counts and 4 generation counts to those that a result may show."""
        return _round_results.publication(len(self._scores))

    def public_counts(self, test_counts: Iterable[int], generation_counts: Iterable[int]) -> tuple[int, ...]:
        """Return the counts that the plan has paid to publish. Generation counts run by 2a + b."""
        counts = np.array([*test_counts, *generation_counts], dtype=np.int64)
        return tuple((self.publication.astype(np.int64) @ counts).tolist())

    def judge(self, public_counts: Sequence[int]) -> tuple[Verdict, ...]:
        """Apply each abort test, in exact arithmetic."""
        if (
            len(public_counts) != len(self._scores)
            or min(public_counts) < 0
            or sum(public_counts) != self.rounds
        ):
            raise InputError(f"this plan judges {len(self._scores)} counts that add up to {self.rounds:,}.")
        return tuple(test.judge(public_counts) for test in self.tests)

    def _distributions(self, behaviour: Behaviour, bias: float) -> Floats:
        return _round_results.distributions(
            behaviour.array, self.gamma, self.device_inputs, bias, len(self._scores)
        )

    def abort_bound(self, behaviour: Behaviour) -> float:
        """Bound how often a memoryless device aborts, by the sum over the tests."""
        chances = self._distributions(behaviour, self.settings_bias)
        bounds = [test.failure_bound(self.rounds, chances) for test in self.tests]
        if self.kind is Kind.LOCAL:
            # The hashed string has room for only so many of Bob's outputs.
            bounds.append(count_above(self.rounds, self.gamma, self.schedule.most_tests))
        return min(1.0, math.fsum(bounds))

    @cached_property
    def abort_probability(self) -> float:
        """The bound on how often the expected device aborts."""
        return self.abort_bound(self.expected)

    @cached_property
    def _least_score(self) -> Fraction:
        return least_score(self._scores, self.tests, self.rounds)

    @cached_property
    def _deductions(self) -> dict[str, Fraction]:
        # A device that is accepted less often than the soundness cannot break it, so p is the soundness.
        bits = self._analysis.deductions(self.rounds, self.smoothness, self.soundness)
        bits["Publishing the counts"] = len(self._scores) * log2(interval(self.rounds + 1))
        if not all((amount < 1e100) is True for amount in bits.values()):
            raise ProofError("its finite-size terms are astronomically large, so it certifies nothing.")
        return {label: upper(amount) for label, amount in bits.items()}

    @property
    def entropy_bound(self) -> Fraction:
        return self._least_score - sum(self._deductions.values())

    @cached_property
    def min_entropy(self) -> float:
        """The smooth min-entropy of an accepted run's hashed string, given Eve and the published counts."""
        return float_below(max(Fraction(0), self.entropy_bound))

    @cached_property
    def output_bits(self) -> int:
        """The length of an accepted run's output."""
        family = extractor.family(self.extractor)
        return family.output_bits(self.min_entropy, self.extractor_error, self.schedule.hashed_bits)

    @property
    def expected_input_bits(self) -> float:
        """The entropy of the inputs, n·(2γ + h₂(γ))."""
        return self.schedule.input_entropy

    @property
    def net_rate(self) -> float:
        """The output bits less the expected input bits, for each round."""
        return (self.output_bits - self.expected_input_bits) / self.rounds

    @property
    def budget(self) -> tuple[tuple[str, float], ...]:
        """The expected device's score in bits, then each deduction as a negative. They sum to the output."""
        raw = self.rounds * float(self._distributions(self.expected, 0.0)[0] @ np.array(self._scores, float))
        return (
            ("Raw entropy", raw),
            ("Room for honest noise", float(self._least_score) - raw),
            *((label, -float(bits)) for label, bits in self._deductions.items()),
            ("Extractor", self.output_bits - float(self.entropy_bound)),
        )

    def save(self, path: AnyPath) -> None:
        """Write the plan, with its certificate, as JSON."""
        _plan_file.write(self, path)

    @classmethod
    def load(cls, path: AnyPath) -> "Plan":
        """Read a plan, verify it, and check every figure that it states. Raise `ProofError` if one fails."""
        return _plan_file.read(cls, path)

    def __repr__(self) -> str:
        return (
            f"Plan(game={self.game.name!r}, kind='{self.kind}', analysis={self.analysis!r}, "
            f"rounds={self.rounds}, output_bits={self.output_bits}, net_rate={self.net_rate:.4f})"
        )
