"""Hash a file of weakly random bits into nearly uniform ones, with a seeded, quantum-proof extractor.

The output is only as good as your bound on the input's min-entropy, which no program can measure from the
file. The seed must be uniform and independent of the input. It need not be secret.
"""

import warnings
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from zerobell import extractor
from zerobell._errors import InputError
from zerobell._layout import aligned
from zerobell._progress import Progress
from zerobell._storage import whole_file
from zerobell.cli._answer import Answer
from zerobell.cli._values import count, number
from zerobell.extractor import NO_KERNEL, bytes_for, format_of, is_compiled, stored_bits


def configure(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("input", type=Path, metavar="INPUT", help="the weakly random bits")
    add("--hash-seed", type=Path, required=True, metavar="FILE", help="uniform bits; the first are used")
    add("--out", type=Path, required=True, metavar="FILE", help="where the output goes")
    add("--force", action="store_true", help="replace --out if it exists")
    add("--input-bits", type=count, metavar="N", help="hash the first N bits of INPUT (default: all)")
    add(
        "--method",
        choices=extractor.FAMILIES,
        default="toeplitz",
        metavar="NAME",
        help=f"{', '.join(extractor.FAMILIES)} (default toeplitz); the last two need --error",
    )
    add("--threads", type=count, metavar="N", help="default: every core; the bits do not depend on it")

    add = parser.add_argument_group("output length: --bits, or --min-entropy and --error").add_argument
    add("--bits", type=count, metavar="M", help="the bits to put out; checked against --min-entropy if given")
    add("--min-entropy", type=number, metavar="K", help="a lower bound for the whole input, in bits")
    add("--error", type=number, metavar="EPS", help="the output's distance from uniform, such as 1e-12")

    formats = parser.add_argument_group(
        "file formats",
        "packed (8 bits a byte, the first in the most significant place), unpacked (1 bit a byte), text "
        "(0 and 1), hex, npy (1 bit an entry) or packed-npy. By default .txt and .csv are text, .hex is hex, "
        ".npy is npy, and any other file is packed.",
    )
    for flag, file in (("input", "INPUT"), ("seed", "--hash-seed"), ("out", "--out")):
        formats.add_argument(
            f"--{flag}-format", choices=extractor.FORMATS, metavar="FORMAT", help=f"of {file}"
        )


def _same_file(first: Path, second: Path) -> bool:
    return first.is_file() and second.is_file() and first.samefile(second)


def _check_options(options: Namespace) -> None:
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
    if _same_file(options.input, options.hash_seed):
        raise InputError(f"--hash-seed {options.hash_seed} is the input itself. Give an independent seed.")
    if _same_file(options.out, options.input) or _same_file(options.out, options.hash_seed):
        raise InputError(f"--out {options.out} is the input or the seed. Give a new file name.")
    if options.out.is_file() and not options.force:
        raise InputError(f"--out {options.out} already exists. Give a new file name, or add --force.")


def _input_bits(options: Namespace, held: int) -> int:
    if not held:
        raise InputError(f"the input {options.input} holds no bits.")
    if options.input_bits is not None and options.input_bits > held:
        raise InputError(f"--input-bits is {options.input_bits:,}, and {options.input} holds only {held:,}.")
    return int(options.input_bits or held)


def _output_bits(options: Namespace, n: int) -> int:
    bits: int | None = options.bits
    if bits is not None and bits > n:
        raise InputError(f"--bits is {bits:,}, more than the input's {n:,} bits. Ask for fewer.")
    if options.min_entropy is None:
        return bits or 0
    if options.min_entropy > n:
        raise InputError(f"--min-entropy is {options.min_entropy:,}, more than the input's {n:,} bits.")
    allowed = extractor.family(options.method).output_bits(options.min_entropy, options.error, n)
    if bits is not None and bits > allowed:
        raise InputError(f"--bits is {bits:,}, and --min-entropy and --error allow only {allowed:,}.")
    return bits or allowed


def _check_seed(options: Namespace, held: int | None, needed: int) -> None:
    if held is not None and held < needed:
        raise InputError(
            f"--hash-seed {options.hash_seed} has {held:,} bits, and {options.method} needs {needed:,} "
            f"({bytes_for(needed):,} bytes packed) for this job. Give a longer file of uniform bits: "
            "a stretched or repeated seed is not secure."
        )


def _read(path: Path, form: str | None, flag: str, limit: int | None) -> extractor.Bits:
    try:
        return extractor.read_bits(path, format=form, limit=limit)
    except extractor.ExtractorError as error:
        raise InputError(
            f"{error} The option is {flag}." if "format" in str(error) else str(error)
        ) from error


def _summary(options: Namespace, fields: dict[str, Any]) -> str:
    n, m, needed = fields["input_bits"], fields["output_bits"], fields["min_entropy_needed"]
    rows = [
        ("input", f"{n:,} bits of {options.input} ({fields['input_format']})"),
        ("seed", f"{fields['seed_bits']:,} bits of {options.hash_seed} ({fields['seed_format']})"),
        ("output", f"{m:,} bits in {options.out} ({fields['out_format']})"),
    ]
    if needed is None:
        promise = "No entropy was checked. --min-entropy and --error choose a length that is safe."
    elif needed > n:
        promise = f"Warning: that error needs {needed:,} bits of min-entropy, more than the input can have."
    else:
        promise = (
            f"The output is within {options.error:g} of uniform if the input has {needed:,} bits of "
            "min-entropy\nand the seed is uniform and independent of it."
        )
    note = "" if is_compiled() else f"\nNote: {NO_KERNEL}"
    return f"Hashed with {options.method}, on the {fields['backend']} path.\n{aligned(rows)}\n{promise}{note}"


def _hash_file(options: Namespace, progress: Progress) -> Answer:
    family, error = extractor.family(options.method), options.error
    fields: dict[str, Any] = {
        "method": options.method,
        "input_format": format_of(options.input, options.input_format),
        "seed_format": format_of(options.hash_seed, options.seed_format),
        "out_format": format_of(options.out, options.out_format),
        "min_entropy": options.min_entropy,
        "extractor_error": error,
        "backend": extractor.backend(),
    }
    # Where a file's size gives its length, every check comes before any reading.
    source, held = None, stored_bits(options.input, fields["input_format"])
    seed_held = stored_bits(options.hash_seed, fields["seed_format"])
    if held is None:
        source = _read(options.input, options.input_format, "--input-format", options.input_bits)
        held = len(source)
    n = _input_bits(options, held)
    m = _output_bits(options, n)
    seed_bits = family.seed_bits(n, m, error)
    needed = None if error is None else family.min_entropy_needed(max(m, 1), error)
    fields |= {"input_bits": n, "output_bits": m, "seed_bits": seed_bits, "min_entropy_needed": needed}
    if not m:
        reason = (
            f"--min-entropy {options.min_entropy:g} gives no bits: at --error {error:g} the first needs "
            f"{needed}. It counts the bits of the whole input, and is not a rate. Nothing was written."
        )
        return Answer({**fields, "out": None}, reason, reason=reason)
    _check_seed(options, seed_held, seed_bits)
    family.check(n, m, error, other_bytes=bytes_for(seed_bits + (n if source is None else 0)))

    # A link, such as /dev/stdout, must stay a link: it is the file behind it that --force replaces.
    target = options.out.resolve() if options.out.is_file() else options.out
    with whole_file(target, private=True) as stream:
        seed = _read(options.hash_seed, options.seed_format, "--seed-format", seed_bits)
        _check_seed(options, len(seed), seed_bits)
        source = source or _read(options.input, options.input_format, "--input-format", n)
        if len(source) != n:
            raise InputError(f"the input {options.input} changed while it was read. Try again.")
        progress("hashing", 0, 0)
        output = extractor.extract(
            source, seed, m, method=options.method, error=error, threads=options.threads
        )
        extractor.write_bits(stream, output, format=fields["out_format"])
    return Answer({**fields, "out": str(options.out)}, _summary(options, fields))


def execute(options: Namespace, progress: Progress) -> Answer:
    _check_options(options)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", NO_KERNEL[:40])  # The answer says it, without a line of source.
            return _hash_file(options, progress)
    except extractor.ExtractorError as error:
        raise InputError(str(error)) from error
