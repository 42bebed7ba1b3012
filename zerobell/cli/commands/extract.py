"""Hash a file of weakly random bits into nearly uniform ones, with a seeded, quantum-proof extractor.

The output is only as good as your bound on the input's min-entropy, which no program can measure from the
file. The seed must be independent of the input, and uniform unless its own min-entropy is given. It need not
be secret.
"""

import sys
import warnings
from argparse import ArgumentParser, Namespace
from contextlib import ExitStack
from typing import Any

from zerobell import extractor
from zerobell._errors import InputError
from zerobell._layout import aligned, wrapped
from zerobell._progress import Progress, silent
from zerobell._storage import privacy_note
from zerobell.cli._extract_files import (
    STANDARD,
    Input,
    check_files,
    draw_seed,
    output_file,
    read_seed,
    saved_seed,
    write_standard,
)
from zerobell.cli.answers._answer import Answer
from zerobell.cli.options._force import add_force, unless_forced
from zerobell.cli.options._values import count, number
from zerobell.extractor.bits import check_distinct
from zerobell.extractor.formats import format_of
from zerobell.extractor.kernel import NO_KERNEL, is_compiled
from zerobell.extractor.sizing import check_request

EXAMPLE = """
zerobell extract raw.bin --hash-seed os --bits 256 --out key.bin
zerobell extract - --hash-seed s.bin --min-entropy 9e5 --error 1e-9 --out -
"""


def configure(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("input", metavar="INPUT", help="the weakly random bits, or - for standard input")
    add(
        "--hash-seed",
        required=True,
        metavar="FILE",
        help="uniform bits, of which the first are used; or os, to draw them from the operating system",
    )
    add("--save-seed", metavar="FILE", help="where --hash-seed os keeps the seed (default: --out plus .seed)")
    add("--out", required=True, metavar="FILE", help="where the output goes, or - for standard output")
    add_force(parser)
    add("--input-bits", type=count, metavar="N", help="hash the first N bits of INPUT (default: all)")
    add(
        "--method",
        choices=extractor.FAMILIES,
        metavar="NAME",
        help=f"{', '.join(extractor.FAMILIES)} (default toeplitz); the last two need --error",
    )
    add("--threads", type=count, metavar="N", help="default: every core; the bits do not depend on it")

    add = parser.add_argument_group("output length: --bits, or --min-entropy and --error").add_argument
    add("--bits", type=count, metavar="M", help="the bits to put out; checked against --min-entropy if given")
    add("--min-entropy", type=number, metavar="K", help="a lower bound for the whole input, in bits")
    add("--error", type=number, metavar="EPS", help="the output's distance from uniform, such as 1e-12")

    add(
        "--seed-min-entropy",
        type=number,
        metavar="K2",
        help="the seed is a second weak source, whose whole file has this min-entropy; by modified-toeplitz",
    )

    formats = parser.add_argument_group(
        "file formats",
        "packed (8 bits a byte, the first in the most significant place), unpacked (1 bit a byte), text "
        "(0 and 1), hex, base64, decimal (bytes from 0 to 255), savetxt (NumPy's, 1 bit a number), npy "
        "(1 bit an entry) or packed-npy. By default .txt and .csv are text or savetxt, .hex is hex, .b64 is "
        "base64, .npy is npy, and anything else is packed.",
    )
    for flag, file in (("input", "INPUT"), ("seed", "--hash-seed"), ("out", "--out")):
        formats.add_argument(
            f"--{flag}-format", choices=extractor.FORMATS, metavar="FORMAT", help=f"of {file}"
        )


def execute(options: Namespace, progress: Progress) -> Answer:
    """Hash the input once, and write the output whole or not at all."""
    for flag in ("input_bits", "threads"):
        if getattr(options, flag) == 0:
            raise InputError(f"`{flag}` must be at least 1, and is 0.")
    piped = options.out == STANDARD
    try:
        check_request(**_request(options))
        check_files(options)
        with warnings.catch_warnings(), unless_forced(options), ExitStack() as files:
            warnings.filterwarnings("ignore", NO_KERNEL[:40])  # The answer says it, without a line of source.
            # A bar would be drawn over bits that go to the same terminal.
            answer = _extract(options, files, silent if piped and sys.stdout.buffer.isatty() else progress)
    except extractor.ExtractorError as error:
        raise InputError(str(error)) from error
    if not piped:
        return answer
    print(wrapped(answer.text), file=sys.stderr)
    return Answer(answer.fields, "", answer.reason)


def _request(options: Namespace) -> dict[str, Any]:
    return {
        name: getattr(options, name)
        for name in ("bits", "min_entropy", "error", "method", "seed_min_entropy")
    }


def _extract(options: Namespace, files: ExitStack, progress: Progress) -> Answer:
    source = Input(options, files, progress)
    weak = None if options.seed_min_entropy is None else read_seed(options, None, files, progress)
    sizes = extractor.sizes(source.length, **_request(options), seed_length=len(weak.bits) if weak else None)
    if weak:
        sizes.check_seed(weak.bits, name=f"--hash-seed {options.hash_seed}")
    n, m, error, kept = sizes.input_bits, sizes.output_bits, sizes.error, saved_seed(options)
    fields: dict[str, Any] = {
        "method": sizes.method,
        "input_format": source.format,
        "seed_format": format_of(kept or options.hash_seed, options.seed_format),
        "out_format": format_of(options.out, options.out_format),
        "min_entropy": sizes.min_entropy,
        "seed_min_entropy": sizes.seed_min_entropy,
        "extractor_error": error,
        "backend": extractor.backend(),
        "input_bits": n,
        "output_bits": m,
        "seed_bits": sizes.seed_bits,
        "min_entropy_needed": sizes.min_entropy_needed,
    }
    if not m:
        cause = ". It counts the bits of the whole input, and is not a rate"
        if weak:
            cause = (
                f", since --seed-min-entropy {options.seed_min_entropy:g} leaves the seed "
                f"{len(weak.bits) - options.seed_min_entropy:,.0f} bits short of uniform. Each counts the "
                "bits of a whole file, and is not a rate"
            )
        reason = (
            f"--min-entropy {options.min_entropy:g} gives no bits: at --error {error:g} the first needs "
            f"{sizes.min_entropy_needed}{cause}. Nothing was written."
        )
        return Answer({**fields, "out": None, "saved_seed": None}, reason, reason=reason)
    extractor.family(sizes.method).check(n, m, error, streamed=True)

    # A drawn seed takes its name first: no output is left without its seed, or beside another run's.
    with ExitStack() as written:
        out = None if options.out == STANDARD else written.enter_context(output_file(options.out))
        if kept is None:
            seed = weak or read_seed(options, sizes, files, progress)
        else:
            seed = draw_seed(kept, options, sizes, written, progress)
        hasher = extractor.Hasher(seed.bits, n, m, method=sizes.method, error=error, threads=options.threads)
        for index, piece in enumerate(source.pieces(progress)):
            if not index:
                check_distinct(seed.bits, f"--hash-seed {options.hash_seed}", piece)
            hasher.update(piece)
        output = hasher.finish()
        if out is not None:
            extractor.write_bits(out, output, format=fields["out_format"])
            out.flush()
    if out is None:
        write_standard(output, fields["out_format"])
    fields |= {"seed_format": seed.format, "out": options.out, "saved_seed": kept}
    return Answer(fields, _summary(fields, source.name, seed.name))


def _summary(fields: dict[str, Any], source: str, seed: str) -> str:
    n, needed, piped = fields["input_bits"], fields["min_entropy_needed"], fields["out"] == STANDARD
    origin = "from the operating system, saved in" if fields["saved_seed"] else "of"
    place = "on standard output" if piped else f"in {fields['out']}"
    rows = [
        ("input", f"{n:,} bits of {source} ({fields['input_format']})"),
        ("seed", f"{fields['seed_bits']:,} bits {origin} {seed} ({fields['seed_format']})"),
        ("output", f"{fields['output_bits']:,} bits {place} ({fields['out_format']})"),
    ]
    if needed is None:
        promise = "No entropy was checked. --min-entropy and --error choose a length that is safe."
    elif needed > n:
        promise = f"Warning: that error needs {needed:,} bits of min-entropy, more than the input can have."
    else:
        second = "is uniform and independent of it"
        if (weak := fields["seed_min_entropy"]) is not None:
            second = f"has {weak:,.0f}, and is independent of the input and of the adversary's quantum system"
        promise = (
            f"The output is within {fields['extractor_error']:g} of uniform if the input has {needed:,} bits "
            f"of min-entropy and the seed {second}."
        )
    notes = [None if piped else privacy_note(fields["out"]), None if is_compiled() else NO_KERNEL]
    headline = f"Hashed with {fields['method']}, on the {fields['backend']} path."
    return "\n".join([headline, aligned(rows), promise, *(f"Note: {note}" for note in notes if note)])
