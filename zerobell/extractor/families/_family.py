"""The shape that every hash family has."""

import math
import warnings
from abc import ABC, abstractmethod
from dataclasses import dataclass
from fractions import Fraction
from numbers import Rational, Real
from typing import ClassVar

from zerobell.extractor.bits._bits import Bits, Packed, StoredBits, bytes_for
from zerobell.extractor.bits._errors import ExtractorError, whole_number
from zerobell.extractor.bits._machine import require_memory, usable_cores
from zerobell.extractor.kernel._convolution import NO_KERNEL, is_compiled


def _exact(value: object) -> Fraction | None:
    if isinstance(value, Rational):
        return Fraction(int(value.numerator), int(value.denominator))
    return Fraction(float(value)) if isinstance(value, Real) and math.isfinite(value) else None


def _exact_error(error: object) -> Fraction:
    exact = _exact(error)
    if exact is None or not 0 < exact < 1:
        raise ExtractorError(f"error must be a number above 0 and below 1, and is {error!r}.")
    return exact


@dataclass(frozen=True)
class Job:
    """A checked request to hash n bits to m, with 0 < m ≤ n."""

    seed: StoredBits
    n: int
    m: int
    error: Fraction
    threads: int


class RunningHash(ABC):
    """One hash of one string, which comes in order: whole, or in tiles of `tile_bits` and then the rest."""

    def __init__(self, job: Job, tile_bits: int) -> None:
        self.job = job
        self.tile_bits = tile_bits

    @abstractmethod
    def add(self, tile: Bits, start: int) -> None:
        """Take the bits of the string from bit `start` on."""

    @abstractmethod
    def output(self) -> Packed:
        """Return the hash of what was added."""

    def seed_for(self, n: int, m: int) -> StoredBits | None:
        """Return the seed with which the first n bits alone give the first m of the output, if any does."""
        return None


class Family(ABC):
    """A seeded family of hash functions that is a quantum-proof strong extractor.

    `error` is always ε_ext alone: the trace distance of the output from uniform, given the seed and the
    side information. If the min-entropy is ε-smooth, the distance is at most ε_ext + 2ε.
    """

    name: ClassVar[str]
    needs_error: ClassVar[bool] = False
    """Whether the seed length and the hash itself depend on the error."""
    two_universal: ClassVar[bool] = False
    """Whether the matrix Pr[h(k) = h(k′)] - 2^-m has norm at most 1, as hashing at order α needs."""

    def output_bits(self, min_entropy: float, error: float, input_bits: int) -> int:
        """Return the most bits that an input with this min-entropy safely gives, which may be 0."""
        input_bits = whole_number("input_bits", input_bits)
        entropy, exact_error = _exact(min_entropy), _exact_error(error)
        if entropy is None or entropy > input_bits:
            raise ExtractorError(
                f"min_entropy must be a number no larger than the input's {input_bits:,} bits, "
                f"and is {min_entropy!r}."
            )
        # The loss never falls as m grows, so its values at the two ends bracket the answer.
        most = math.floor(entropy)
        low, high = (
            max(0, min(most, math.floor(entropy - self._entropy_loss(m, exact_error))))
            for m in (max(1, most), 1)
        )
        while low < high:
            m = (low + high + 1) // 2
            low, high = (m, high) if m + self._entropy_loss(m, exact_error) <= entropy else (low, m - 1)
        return low

    def min_entropy_needed(self, output_bits: int, error: float) -> int:
        """Return the least whole min-entropy that safely gives so many bits."""
        m, exact_error = whole_number("output_bits", output_bits, least=1), _exact_error(error)
        return max(m, math.ceil(m + self._entropy_loss(m, exact_error)))

    def seed_bits(self, input_bits: int, output_bits: int, error: float | None = None) -> int:
        """Return the length of the uniform seed that the hash needs."""
        sizes = self._checked(input_bits, output_bits, error)
        return self._seed_bits(*sizes) if output_bits else 0

    def memory_bytes(self, input_bits: int, output_bits: int, error: float | None = None) -> int:
        """Return about how much memory the hash takes at its peak, beside its input and its seed."""
        sizes = self._checked(input_bits, output_bits, error)
        return self._memory_bytes(*sizes) if output_bits else 0

    def stream_bytes(self, input_bits: int, output_bits: int, error: float | None = None) -> int:
        """Return about how much memory a `Hasher` takes in all, with its seed in a file."""
        n, m, exact_error = self._checked(input_bits, output_bits, error)
        if not m:
            return 0
        # One tile fills while another is hashed.
        tiles = min(n, 2 * self._tile_bits(n, m, exact_error))
        return bytes_for(tiles) + self._stream_bytes(n, m, exact_error)

    def check(
        self,
        input_bits: int,
        output_bits: int,
        error: float | None = None,
        *,
        other_bytes: int = 0,
        streamed: bool = False,
    ) -> None:
        """Refuse a job that this machine cannot finish, by `extract` or, if `streamed`, by a `Hasher`.

        `other_bytes` will be taken beside it.
        """
        memory = self.stream_bytes if streamed else self.memory_bytes
        require_memory(memory(input_bits, output_bits, error) + other_bytes)

    def start(
        self, seed: StoredBits, input_bits: int, output_bits: int, error: float | None, threads: int | None
    ) -> RunningHash | None:
        """Begin a hash for `extract` or a `Hasher`, which are the ways to use it. None has no output."""
        threads = usable_cores() if threads is None else whole_number("threads", threads, least=1)
        n, m, exact_error = self._checked(input_bits, output_bits, error)
        if len(seed) < (needed := self.seed_bits(n, m, error)):
            raise ExtractorError(
                f"the seed has {len(seed):,} bits, and {self.name} needs {needed:,} to hash {n:,} bits to "
                f"{m:,}. Give a longer one: a stretched or repeated seed is not secure."
            )
        if not m:
            return None
        if not is_compiled():
            warnings.warn(NO_KERNEL, RuntimeWarning, stacklevel=3)
        return self._running(Job(seed, n, m, exact_error, threads), self._tile_bits(n, m, exact_error))

    def __repr__(self) -> str:
        return f"family({self.name!r})"

    def _checked(self, input_bits: int, output_bits: int, error: float | None) -> tuple[int, int, Fraction]:
        n, m = whole_number("input_bits", input_bits), whole_number("output_bits", output_bits)
        if m > n:
            raise ExtractorError(f"output_bits is {m:,}, more than the input's {n:,} bits. Ask for fewer.")
        if error is None and self.needs_error:
            raise ExtractorError(f"{self.name} needs error, which sets the size of its field.")
        return n, m, Fraction(1) if error is None else _exact_error(error)

    # What a family supplies. The arguments are checked: n input bits give m output bits, 0 < m ≤ n.

    @abstractmethod
    def _entropy_loss(self, m: int, error: Fraction) -> Fraction:
        """Return Δ_ext, rounded up: the min-entropy that m output bits need beyond m."""

    @abstractmethod
    def _seed_bits(self, n: int, m: int, error: Fraction) -> int: ...

    @abstractmethod
    def _memory_bytes(self, n: int, m: int, error: Fraction) -> int: ...

    @abstractmethod
    def _stream_bytes(self, n: int, m: int, error: Fraction) -> int:
        """Return the memory of a streamed hash, with what it reads of the seed and without its tiles."""

    @abstractmethod
    def _tile_bits(self, n: int, m: int, error: Fraction) -> int:
        """Return how much of the string is best hashed at a time, in whole bytes."""

    @abstractmethod
    def _running(self, job: Job, tile_bits: int) -> RunningHash: ...
