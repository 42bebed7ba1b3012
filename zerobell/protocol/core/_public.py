"""The public part of a result: its counts, and every figure that follows from them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from functools import cached_property

from zerobell import extractor
from zerobell._errors import InputError
from zerobell.bell import CountTable, Settings
from zerobell.certification.proof import HASHING_GAIN
from zerobell.protocol.core._abort import Verdict
from zerobell.protocol.core._plan import Plan
from zerobell.protocol.core._stretches import Course, Stretch


@dataclass(frozen=True, kw_only=True)
class Provenance:
    """Where a result's rounds, inputs and hash seed came from, in words for its reader."""

    device: str
    inputs: str
    hash_seed: str
    simulated: bool
    """Whether a pseudorandom generator stood in for any of the three."""
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "notes", tuple(self.notes))
        texts = (self.device, self.inputs, self.hash_seed, *self.notes)
        if type(self.simulated) is not bool or not all(isinstance(text, str) for text in texts):
            raise InputError("a provenance must hold text, and true or false for 'simulated'.")


def realised_input_bits(settings: Settings, counts: Sequence[int]) -> float:
    """Return Σ log(1/μ(z)) over some rounds' flags and settings. No exact sampler reads fewer bits.

    >>> realised_input_bits(Settings((0.25, 0.5)), [0] * 15 + [10])
    30.0
    """
    chances = [*(settings.gamma * float(share) for share in settings.shares), 1 - settings.gamma]
    rounds = [*(sum(counts[k : k + 4]) for k in range(0, 16, 4)), sum(counts[16:])]
    return -math.fsum(n * math.log2(chance) for n, chance in zip(rounds, chances, strict=True) if n)


def _today() -> str:
    return datetime.now(UTC).date().isoformat()


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Account:
    """What one run came to. Of the counts, it holds only those that the length has paid to show."""

    plan: Plan
    """The plan or, where the rounds were scored in stretches, that of the last."""
    public_counts: tuple[int, ...]
    """The 16 test counts in the device's labels, then the generation counts that the plan publishes."""
    input_bits: int
    provenance: Provenance
    course: Course | None = None
    """The stretches, unless one plan judged all the rounds."""
    date: str | None = field(default_factory=_today)
    """The day on which the result was made, in UTC. The first release kept none."""

    def __post_init__(self) -> None:
        if any(type(count) is not int or count < 0 for count in (*self.public_counts, self.input_bits)):
            raise InputError("its counts must be whole numbers from 0 up.")
        if self.course is None:
            self.plan.judge(self.public_counts)
        elif (self.plan, self.public_counts) != (self.course.plan, self.course.public_counts):
            raise InputError("its counts must be those of its stretches together.")

    @property
    def learned(self) -> bool:
        """Whether the rounds were scored stretch by stretch, so that no one plan gives the length."""
        return self.course is not None

    @property
    def stretches(self) -> tuple[Stretch, ...]:
        """The rounds in order, by the plan that scored them. An opening that was given up has none."""
        return self.course.stretches if self.course else (Stretch(self.plan, self.public_counts),)

    @cached_property
    def verdicts(self) -> tuple[Verdict, ...]:
        """How each abort test came out. A variable length has none."""
        return () if self.course else tuple(self.plan.judge(self.public_counts))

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
        if self.course and self.course.earned_bits:
            return (
                f"the rounds ended with {self.course.earned_bits:,} of the {self.course.bits:,} bits earned"
            )
        cost = math.ceil(sum(self._deductions.values()) - HASHING_GAIN + 1)
        return f"the rounds scored {math.floor(self.score):,} bits, and the first output bit needs {cost:,}"

    @property
    def rounds(self) -> int:
        """The rounds used, with any opening that the factors were learned from."""
        return sum(self.public_counts)

    @property
    def hashed_rounds(self) -> int:
        """The rounds that are scored and hashed."""
        return self.course.scored_rounds if self.course else self.rounds

    @property
    def counts(self) -> CountTable:
        """The 16 test counts, in the device's labels."""
        return CountTable(self.public_counts[:16])

    @cached_property
    def score(self) -> float:
        """The bits that the rounds scored, before anything comes off."""
        return float(self.course.score if self.course else self.plan.score(self.public_counts))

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
        return self.course.output_bits if self.course else self.plan.bits_for(self.public_counts)

    @property
    def net_bits(self) -> int:
        """The output bits less those spent on inputs. The hash seed stays uniform, and is not counted."""
        return self.output_bits - self.input_bits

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
        exact = self.course.deductions if self.course else self.plan.deductions(self.rounds)
        return {label: float(bits) for label, bits in exact.items()}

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
        if self.course is None:
            return (0, 0), (self.rounds, self.output_bits)
        points = [(0, 0)]
        for count, stretch in enumerate(self.stretches, 1):
            bits = Course(self.stretches[:count]).earned_bits if stretch.plan else 0
            points.append((points[-1][0] + stretch.rounds, bits))
        return tuple(points)
