"""How many bits an input safely gives, the seed that they take, and whether a given seed will do."""

import math
from contextlib import suppress
from dataclasses import dataclass

from zerobell.extractor._extract import extract, family
from zerobell.extractor.bits._bits import AnyBits, Bits, Prefix, StoredBits, as_bits, bytes_for
from zerobell.extractor.bits._errors import ExtractorError, whole_number
from zerobell.extractor.bits._uniformity import (
    CHECKED_AT_LEAST,
    check_distinct,
    check_min_entropy,
    check_uniform,
)

_USUAL_ERROR = 1e-12


@dataclass(frozen=True, kw_only=True)
class Sizes:
    """One hash, as `sizes` has worked it out."""

    method: str
    input_bits: int
    output_bits: int
    """0 if the min-entropy gives none."""
    seed_bits: int
    error: float | None
    min_entropy: float | None
    min_entropy_needed: int | None
    """What this output needs, or else its first bit. None if no `error` was given."""
    bits: int | None
    """The length that was asked for, if one was."""
    seed_min_entropy: float | None = None
    seed_length: int | None = None
    """The bits of a weak seed, which hold that min-entropy between them."""

    def extract(self, source: AnyBits, seed: AnyBits, *, threads: int | None = None) -> Bits:
        """Check the seed, and hash. Both strings are read as in `extractor.extract`."""
        source, seed = as_bits("source", source), as_bits("seed", seed)
        if len(source) != self.input_bits:
            raise ExtractorError(f"`source` has {len(source):,} bits, and was sized as {self.input_bits:,}.")
        self.check_seed(seed)
        check_distinct(seed, "the seed", source)
        return extract(source, seed, self.output_bits, method=self.method, error=self.error, threads=threads)

    def check_seed(
        self,
        seed: AnyBits | StoredBits,
        *,
        name: str = "the seed",
        format: str = "packed",
        advice: str = "Give another, such as bytes of os.urandom.",
    ) -> None:
        """Refuse a seed that is short or plainly not uniform. The keywords only word the message."""
        bits = seed if isinstance(seed, StoredBits) else as_bits("seed", seed)
        if self.seed_min_entropy is not None:
            if len(bits) != self.seed_length:
                raise ExtractorError(f"{name} has {len(bits):,} bits, and was sized as {self.seed_length:,}.")
            check_min_entropy(bits, name, self.seed_min_entropy)
            return
        checked = Prefix(bits, min(len(bits), max(self.seed_bits, CHECKED_AT_LEAST)))
        try:
            check_uniform(checked, name, format=format)
        except ExtractorError as error:
            raise ExtractorError(f"{error} {advice}") from None
        if len(bits) < self.seed_bits:
            raise ExtractorError(
                f"{name} has {len(bits):,} bits, and {self.method} needs {self.seed_bits:,} "
                f"({bytes_for(self.seed_bits):,} bytes packed) for this job. Give more uniform bits: "
                f"a stretched or repeated seed is not secure.{shorter_seed(self, len(bits))}"
            )


def sizes(
    input_bits: int,
    *,
    bits: int | None = None,
    min_entropy: float | None = None,
    error: float | None = None,
    method: str | None = None,
    seed_min_entropy: float | None = None,
    seed_length: int | None = None,
) -> Sizes:
    """Size a hash of `input_bits` bits: to the most that `min_entropy` and `error` allow, or to `bits`.

    `min_entropy` is a lower bound for the whole input. Beside it, `bits` may be no more than it allows.
    For two independent weak sources, give the second's `seed_length` and its `seed_min_entropy`: each bit
    that it lacks then comes off the output. `method` is by default toeplitz, or modified-toeplitz for those.

    >>> job = sizes(2000, min_entropy=1000, error=2**-32)
    >>> job.output_bits, job.seed_bits
    (938, 2937)
    >>> sizes(2000, min_entropy=1000, error=2**-32, seed_min_entropy=1500, seed_length=2000).output_bits
    438
    """
    method = check_request(
        bits=bits, min_entropy=min_entropy, error=error, method=method, seed_min_entropy=seed_min_entropy
    )
    lacking = _lacking(seed_min_entropy, seed_length)
    chosen, n = family(method), whole_number("`input_bits`", input_bits)
    for name, value in (("bits", bits), ("min_entropy", min_entropy)):
        if value is not None and value > n:
            raise ExtractorError(f"`{name}` is {value:,}, more than the input's {n:,} bits.")
    allowed = n
    if min_entropy is not None and error is not None:
        allowed = max(0, chosen.output_bits(min_entropy, error, n) - lacking)
    if (m := int(bits or allowed)) > allowed:
        raise ExtractorError(f"`bits` is {m:,}, and `min_entropy` and `error` allow only {allowed:,}.")
    if seed_length is not None and seed_length < (needed := chosen.seed_bits(n, m, error)):
        raise ExtractorError(
            f"the seed has {seed_length:,} bits, and {method} needs {needed:,} for this job. Give a longer "
            "one, or the shorter source as the input."
        )
    return Sizes(
        method=method,
        input_bits=n,
        output_bits=m,
        seed_bits=chosen.seed_bits(n, m, error),
        error=error,
        min_entropy=min_entropy,
        min_entropy_needed=None if error is None else chosen.min_entropy_needed(max(m, 1), error) + lacking,
        bits=bits,
        seed_min_entropy=seed_min_entropy,
        seed_length=seed_length,
    )


def _lacking(seed_min_entropy: float | None, seed_length: int | None) -> int:
    """Return Δ, rounded up. Any part of a seed lacks at most what the whole of it does."""
    if seed_min_entropy is None and seed_length is None:
        return 0
    if seed_min_entropy is None or seed_length is None:
        raise ExtractorError("give both `seed_min_entropy` and `seed_length`, or neither.")
    if not 0 <= seed_min_entropy <= whole_number("`seed_length`", seed_length):
        raise ExtractorError(
            f"`seed_min_entropy` must lie from 0 to the seed's {seed_length:,} bits, and is "
            f"{seed_min_entropy:,}."
        )
    return seed_length - math.floor(seed_min_entropy)


def check_request(
    *,
    bits: int | None,
    min_entropy: float | None,
    error: float | None,
    method: str | None,
    seed_min_entropy: float | None,
) -> str:
    """Return the family, or refuse arguments of `sizes` that are wrong for any input, before it is read."""
    method = method or ("toeplitz" if seed_min_entropy is None else "modified-toeplitz")
    if seed_min_entropy is not None and min_entropy is None:
        raise ExtractorError("`seed_min_entropy` needs `min_entropy` and `error`, to size the output.")
    if seed_min_entropy is not None and not family(method).two_universal:
        raise ExtractorError(f"a weak seed is not shown to serve {method}. Leave out `method`.")
    if bits is not None:
        whole_number("`bits`", bits, least=1)
    elif min_entropy is None:
        raise ExtractorError("give the output length: `bits`, or `min_entropy` with `error`.")
    if min_entropy is not None and min_entropy < 0:
        raise ExtractorError(f"`min_entropy` cannot be negative, and is {min_entropy}.")
    if error is None and (min_entropy is not None or family(method).needs_error):
        asker = f"`method={method!r}`" if min_entropy is None else "`min_entropy`"
        raise ExtractorError(f"{asker} needs `error`, the output's distance from uniform, such as 1e-12.")
    if error is not None and not 0 < error < 1:
        raise ExtractorError(f"`error` must be above 0 and below 1, and is {error}.")
    return method


def shorter_seed(job: Sizes, held: int) -> str:
    """Return a sentence on another family that does this job with `held` bits of seed, if one does."""
    for method, error in (("almost-universal", job.error or _USUAL_ERROR), ("modified-toeplitz", job.error)):
        with suppress(ExtractorError):
            other = sizes(
                job.input_bits, bits=job.bits, min_entropy=job.min_entropy, error=error, method=method
            )
            if other.output_bits and other.seed_bits <= held:
                changed = f"`method={method!r}`" + f" `error={error}`" * (error != job.error)
                return (
                    f" Or use {changed}, which needs only {other.seed_bits:,} bits of seed and gives "
                    f"{other.output_bits:,} bits."
                )
    return ""
