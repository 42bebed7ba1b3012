"""A lab's own units: pulses a second, hours, and bits a second."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from decimal import ROUND_CEILING, Context

from zerobell._errors import InputError
from zerobell._layout import duration, three_figures
from zerobell.cli.options._values import number
from zerobell.protocol.planning import in_short

_OTHER_SIZES = ("rounds", "bits", "until_expansion", "plan")


def _positive(text: str) -> float:
    if not 1e-15 <= (value := number(text)) <= 1e15:
        raise ArgumentTypeError(f"must be a positive number up to 1e15, and is {text!r}")
    return value


def add_pace_options(parser: ArgumentParser) -> None:
    """Add the options."""
    add = parser.add_argument_group("lab units").add_argument
    add(
        "--pulse-rate",
        type=_positive,
        metavar="HZ",
        help="rounds a second, whether or not a detector clicks; adds times and bits per second",
    )
    add("--hours", type=_positive, metavar="H", help="with --pulse-rate, in place of --rounds")


def rounds_in(hours: float, options: Namespace) -> int:
    """Return the rounds that so many hours hold."""
    if options.pulse_rate is None:
        raise InputError("--hours needs --pulse-rate, the rounds in a second, such as --pulse-rate 1e6.")
    for name in _OTHER_SIZES:
        if getattr(options, name, None) is not None:
            raise InputError(f"--hours and `{name}` each set the run's length. Give one of them.")
    if not 0.5 < (rounds := hours * 3600 * options.pulse_rate) <= 1e15:
        raise InputError(
            f"--hours {hours:g} at --pulse-rate {options.pulse_rate:g} is {rounds:.3g} rounds, and a run has "
            "from 1 to 1e15."
        )
    return int(rounds + 0.5)


def pace_fields(
    options: Namespace, rounds: int | None, output_bits: float | None, net_rate: float | None
) -> dict[str, float | None]:
    """Return the time that a run takes and what it gives in a second. There are none without a pulse rate."""
    if (pulses := options.pulse_rate) is None:
        return {}
    return {
        "seconds": rounds and rounds / pulses,
        "bits_per_second": None if not rounds or output_bits is None else output_bits / rounds * pulses,
        "net_bits_per_second": None if net_rate is None else net_rate * pulses,
    }


def pace_rows(
    options: Namespace, rounds: int, output_bits: float, net_rate: float, *, amplifies: bool = False
) -> list[tuple[str, str]]:
    """Return the same for a summary. A run that `amplifies` spends weak bits, so it has no net gain."""
    if (pulses := options.pulse_rate) is None:
        return []
    gross, net = three_figures(output_bits / rounds * pulses), three_figures(net_rate * pulses)
    return [
        ("Time", f"{duration(rounds / pulses)}, at {three_figures(pulses)} rounds a second"),
        ("Bits per second", gross if amplifies else f"{gross} of output, and {net} net"),
    ]


def time_advice(options: Namespace, rounds: int | None) -> str:
    """Return a sentence to follow advice that names so many rounds, with a space before it, or nothing."""
    if options.pulse_rate is None or not rounds:
        return ""
    hours = Context(2, ROUND_CEILING).create_decimal(repr(rounds / options.pulse_rate / 3600))
    taken = duration(rounds / options.pulse_rate)
    return f" At this pulse rate, {in_short(rounds)} rounds take {taken} (--hours {float(hours):g})."
