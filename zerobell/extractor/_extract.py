"""Choose a family, check a job, and hash."""

from zerobell.extractor.bits._bits import AnyBits, Bits, as_bits
from zerobell.extractor.bits._errors import ExtractorError
from zerobell.extractor.families._almost_universal import AlmostUniversal
from zerobell.extractor.families._family import Family
from zerobell.extractor.families._modified_toeplitz import ModifiedToeplitz
from zerobell.extractor.families._toeplitz import Toeplitz
from zerobell.extractor.families._trevisan import Trevisan

_BY_NAME = {each.name: each for each in (Toeplitz(), ModifiedToeplitz(), AlmostUniversal(), Trevisan())}

FAMILIES = tuple(_BY_NAME)


def family(name: str) -> Family:
    """Return the hash family of this name."""
    if name not in FAMILIES:
        raise ExtractorError(f"the hash family must be one of {', '.join(FAMILIES)}, and is {name!r}.")
    return _BY_NAME[name]


def extract(
    source: AnyBits,
    seed: AnyBits,
    output_bits: int,
    *,
    method: str = "toeplitz",
    error: float | None = None,
    threads: int | None = None,
) -> Bits:
    """Hash the whole of `source` down to `output_bits` bits, with the first bits of `seed`.

    The type of an argument says how it is read. Bytes are packed. An array or a list has one bit an entry.
    A packed array, or a string that ends inside a byte, is given as `Bits(packed, length)`.

    The output is near uniform only if the seed is uniform and independent of the source, and `output_bits`
    is at most what `family(method).output_bits` allows for the source's min-entropy. `error` is ε_ext,
    which almost-universal and trevisan need. `threads` defaults to every core, and never changes the bits.

    >>> bytes(extract(b"weakly random", bytes(range(20)), 16)).hex()
    '068d'
    """
    chosen = family(method)
    source, seed = as_bits("source", source), as_bits("seed", seed)
    chosen.check(len(source), output_bits, error)
    running = chosen.start(seed, len(source), output_bits, error, threads)
    if running is None:
        return Bits(b"")
    running.add(source, 0)
    return Bits(running.output(), running.job.m)
