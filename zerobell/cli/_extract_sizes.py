"""The lengths of `extract`: its output, its seed, and what else would do where the seed is short."""

from argparse import Namespace
from dataclasses import dataclass, replace

from zerobell import extractor
from zerobell._errors import InputError

_USUAL_ERROR = 1e-12


@dataclass(frozen=True)
class Sizes:
    """A request to hash `input_bits`, in the command's own terms."""

    method: str
    input_bits: int
    bits: int | None
    min_entropy: float | None
    error: float | None

    @classmethod
    def of(cls, options: Namespace, n: int) -> "Sizes":
        sizes = cls(options.method, n, options.bits, options.min_entropy, options.error)
        if sizes.bits is not None and sizes.bits > n:
            raise InputError(f"--bits is {sizes.bits:,}, more than the input's {n:,} bits. Ask for fewer.")
        if sizes.min_entropy is not None and sizes.min_entropy > n:
            raise InputError(f"--min-entropy is {sizes.min_entropy:,}, more than the input's {n:,} bits.")
        if sizes.output_bits > sizes.allowed:
            raise InputError(
                f"--bits is {sizes.bits:,}, and --min-entropy and --error allow only {sizes.allowed:,}."
            )
        return sizes

    @property
    def family(self) -> extractor.Family:
        return extractor.family(self.method)

    @property
    def allowed(self) -> int:
        if self.min_entropy is None or self.error is None:
            return self.input_bits
        return self.family.output_bits(self.min_entropy, self.error, self.input_bits)

    @property
    def output_bits(self) -> int:
        return self.bits or self.allowed

    @property
    def seed_bits(self) -> int:
        return self.family.seed_bits(self.input_bits, self.output_bits, self.error)

    @property
    def min_entropy_needed(self) -> int | None:
        if self.error is None:
            return None
        return self.family.min_entropy_needed(max(self.output_bits, 1), self.error)

    def shorter_seed(self, held: int) -> str:
        """Return a sentence on another family that does this job with `held` bits of seed, if one does."""
        others = (
            replace(self, method="almost-universal", error=self.error or _USUAL_ERROR),
            replace(self, method="modified-toeplitz"),
        )
        for other in others:
            if 0 < other.output_bits <= other.allowed and other.seed_bits <= held:
                error = "" if other.error == self.error else f" --error {other.error:g}"
                return (
                    f" Or use --method {other.method}{error}, which needs only {other.seed_bits:,} bits "
                    f"of seed and gives {other.output_bits:,} bits."
                )
        return ""


def check_lengths(options: Namespace) -> None:
    """Refuse what is wrong whatever the files hold."""
    if options.bits is None and options.min_entropy is None:
        raise InputError("give the output length: --bits M, or --min-entropy K with --error EPS.")
    for flag in ("bits", "input_bits", "threads"):
        if getattr(options, flag) == 0:
            raise InputError(f"--{flag.replace('_', '-')} must be at least 1, and is 0.")
    if options.min_entropy is not None and options.min_entropy < 0:
        raise InputError(f"--min-entropy cannot be negative, and is {options.min_entropy:g}.")
    if options.error is None and options.min_entropy is not None:
        raise InputError("--min-entropy needs --error, the output's distance from uniform, such as 1e-12.")
    if options.error is None and extractor.family(options.method).needs_error:
        raise InputError(f"--method {options.method} needs --error, such as 1e-12, to size its field.")
    if options.error is not None and not 0 < options.error < 1:
        raise InputError(f"--error must be above 0 and below 1, and is {options.error:g}.")
