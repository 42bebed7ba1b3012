"""The public part of a result: its counts, and every figure that follows from them."""

import math
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from functools import cached_property

from zerobell import extractor
from zerobell._errors import InputError
from zerobell.bell import CountTable
from zerobell.bell.links import Link
from zerobell.certification.proof import HASHING_GAIN
from zerobell.protocol.core.plans._abort import Verdict
from zerobell.protocol.core.plans._key_terms import SECRET_BITS
from zerobell.protocol.core.plans._plan import Plan
from zerobell.protocol.core.results import _caveats
from zerobell.protocol.core.results._ends import added
from zerobell.protocol.core.results._stretches import OnePlan, ScoredRounds, Stretch, check_counts
from zerobell.protocol.rounds import Provenance


def _today() -> str:
    return datetime.now(UTC).date().isoformat()


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class PublicResult:
    """What one run came to. Of the counts, it holds only those that the length has paid to show."""

    plan: Plan
    """The plan or, where the rounds were scored in stretches, that of the last."""
    public_counts: tuple[int, ...]
    """The 16 test counts in the device's labels, then the generation counts that the plan publishes."""
    input_bits: int
    provenance: Provenance
    course: ScoredRounds | None = None
    """The stretches, unless one plan judged all the rounds."""
    tries: int | None = None
    """For a key, how often Bob tried to decode. That fixes all that the exchange has shown."""
    date: str | None = field(default_factory=_today)
    """The day on which the result was made, in UTC. The first release kept none."""
    _scored: OnePlan | ScoredRounds = field(init=False)

    def __post_init__(self) -> None:
        check_counts(*self.public_counts, self.input_bits)
        if self.course and (self.plan, self.public_counts) != (self.course.plan, self.course.public_counts):
            raise InputError("its counts must be those of its stretches together.")
        self.plan.check_tries(self.tries)
        scored = self.course or OnePlan(self.plan, self.public_counts, self.tries)
        object.__setattr__(self, "_scored", scored)

    @property
    def learned(self) -> bool:
        """Whether the rounds were scored stretch by stretch, so that no one plan gives the length."""
        return self.course is not None

    @property
    def stretches(self) -> tuple[Stretch, ...]:
        """The rounds in order, by the plan that scored them. An opening that was given up has none."""
        return self._scored.stretches

    @property
    def verdicts(self) -> tuple[Verdict, ...]:
        """How each abort test came out. A variable length has none."""
        return self._scored.verdicts

    @property
    def accepted(self) -> bool:
        """Whether every abort test passed or, at a variable length, whether any bits were earned."""
        if self.plan.length == "variable":
            return self.output_bits > 0
        return all(verdict.passed for verdict in self.verdicts)

    @property
    def reason(self) -> str | None:
        """Why there are no bits, or None if the run was accepted."""
        if self.accepted:
            return None
        if self.verdicts:
            return "; ".join(str(verdict).rstrip(".") for verdict in self.verdicts if not verdict.passed)
        if earned := self._scored.earned_bits:
            return f"the rounds ended with {earned:,} of the {self._scored.bits:,} bits earned"
        cost = math.ceil(sum(self._deductions.values()) - HASHING_GAIN + 1)
        return f"the rounds scored {math.floor(self.score):,} bits, and the first output bit needs {cost:,}"

    @property
    def rounds(self) -> int:
        """The rounds used, with any opening that the factors were learned from."""
        return sum(self.public_counts)

    @property
    def hashed_rounds(self) -> int:
        """The rounds that are scored and hashed."""
        return self._scored.scored_rounds

    @property
    def counts(self) -> CountTable:
        """The 16 test counts, in the device's labels."""
        return CountTable(self.public_counts[:16])

    @property
    def shown_counts(self) -> set[tuple[int, ...]]:
        """The test counts of the whole, of each stretch, and of a block together with those before it."""
        shown = {self.public_counts[:16], *(stretch.counts[:16] for stretch in self.stretches)}
        earlier = self._scored.earlier
        return shown | {added(earlier, self.public_counts)} if earlier else shown

    @cached_property
    def contradictions(self) -> tuple[str, ...]:
        """What the counts say against the assumptions. If they say anything, the guarantee is void."""
        return _caveats.contradictions(*sorted(self.shown_counts))

    @property
    def score(self) -> float:
        """The bits that the rounds scored, before anything comes off."""
        return float(self._scored.score)

    @property
    def beta(self) -> float:
        """The power β of the analysis."""
        return self.plan.beta

    @property
    def soundness(self) -> float:
        """The most chance of giving bits that are not ideal."""
        return self.plan.soundness

    @cached_property
    def output_bits(self) -> int:
        """The length of the output, which is 0 unless the run was accepted."""
        return self._scored.output_bits

    @property
    def net_bits(self) -> int:
        """The output bits less those spent on inputs or, for a key, on authentication.

        The hash seed stays uniform, and is not counted.
        """
        return self.output_bits - (SECRET_BITS if self.plan.key else self.input_bits)

    @property
    def syndrome_bits(self) -> int:
        """The length of a key's syndrome."""
        return int(self._scored.deductions.get("Syndrome", 0))

    @property
    def leaked_bits(self) -> int:
        """All that a key's exchange has shown of the outputs: syndrome, tag, replies and counts."""
        shown = ("Syndrome", "Tag and replies", "Publishing the counts")
        return math.floor(sum(self._scored.deductions.get(label, 0) for label in shown))

    def efficiency(self, link: Link | None = None) -> float | None:
        """Return a key's syndrome over Shannon's limit, if that is not 0, by default on the planned link.

        The limit for the errors that Bob found is no part of a result, since nothing pays to show it.
        """
        counts = self.public_counts
        rounds = [sum(counts[first : first + 4]) for first in range(0, 20, 4)]
        limit = float((link or self.plan.link).unknown_bits(self.plan.preprocessing) @ rounds)
        return round(self.syndrome_bits / limit, 3) if limit >= 1 else None

    @property
    def hashed_bits(self) -> int:
        """The length of the hashed string."""
        return replace(self.plan.schedule, rounds=self.hashed_rounds).hashed_bits

    @property
    def hash_seed_bits(self) -> int:
        """The length of the hash seed that was used."""
        job = self.hashed_bits, self.output_bits, self.plan.extractor_error
        return extractor.family(self.plan.extractor).seed_bits(*job) if self.accepted else 0

    @property
    def simulated(self) -> bool:
        """Whether the bits come from a pseudorandom generator, and so are no secret."""
        return self.provenance.simulated

    @property
    def _deductions(self) -> dict[str, float]:
        return {label: float(bits) for label, bits in self._scored.deductions.items()}

    @property
    def budget(self) -> tuple[tuple[str, float], ...]:
        """The score in bits, then each deduction as a negative. They sum to the length that it gives."""
        if self.plan.length == "fixed":
            return self.plan.budget
        steps = [("Score", self.score), *((label, -bits) for label, bits in self._deductions.items())]
        left = math.fsum(bits for _, bits in steps)
        return (*steps, ("Extractor", self.output_bits - left)) if self.accepted else tuple(steps)

    @cached_property
    def history(self) -> tuple[tuple[int, int], ...]:
        """The rounds so far and the bits that they had earned, at each stretch's end, from (0, 0)."""
        return (0, 0), *self._scored.history
