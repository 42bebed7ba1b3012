"""The options that shape a plan."""

from argparse import ArgumentParser, Namespace
from typing import Any

from zerobell import extractor, protocol
from zerobell._errors import InputError
from zerobell._layout import three_figures
from zerobell._progress import Progress
from zerobell.bell import Behaviour, CountTable, Game, Kind
from zerobell.cli.options._pace import rounds_in
from zerobell.cli.options._values import count, number
from zerobell.protocol.planning import CHOSEN, best_alternative

DEFAULT_ROUNDS = 10**7

_KEYWORDS = (
    "rounds",
    "bits",
    "margin",
    "length",
    "settings",
    "recycle_inputs",
    "soundness",
    "abort_probability",
    "gamma",
    "analysis",
    "tests",
    "all_cells",
    "settings_bias",
    "source_bias",
    "extractor",
    "nodes",
)


def _settings(text: str) -> tuple[float, ...] | str:
    return text if text in CHOSEN else tuple(map(number, text.split(",")))


def add_plan_options(parser: ArgumentParser) -> None:
    """Add the options. One that is not given stays None, so that a command can tell."""
    add = parser.add_argument_group("plan").add_argument
    add("--rounds", type=count, metavar="N", help="the length of the run (default 1e7)")
    add("--bits", type=count, metavar="N", help="in place of --rounds: the fewest that give N output bits")
    add("--soundness", type=number, metavar="EPS", help="the security error (default 2e-12)")
    add("--analysis", metavar="NAME", help="geat, the paper's, or renyi, which gives more (default geat)")
    add("--length", metavar="NAME", help="fixed, or variable: the score sets it, by renyi (default fixed)")
    add("--abort-probability", type=number, metavar="P", help="of the expected device (default 1e-3)")
    add("--margin", type=number, metavar="SHARE", help="still pass with this share of S - 2 gone")
    add("--gamma", type=number, metavar="P", help="the probability of a test (default: the best)")
    add("--all-test", action="store_true", default=None, help="test every round, as a lab does; --gamma 1")
    add(
        "--settings",
        type=_settings,
        metavar="P,P",
        help="score every round, with inputs drawn by two coins PX,PY (the chance of 1), by P00,P01,P10,P11, "
        "or as is best; best-coins is the best that separated stations can draw",
    )
    add(
        "--settings-bias",
        type=number,
        metavar="B",
        help="with --all-test or two coins: each coin may be off by up to B",
    )
    add(
        "--source-bias",
        type=number,
        metavar="D",
        help="amplify: one source, each bit within D of fair, draws the settings and then the hash seed",
    )
    add(
        "--recycle-inputs",
        action="store_true",
        default=None,
        help="hash the inputs too, which must then stay secret",
    )
    add("--tests", metavar="NAME", help="counts, as in Protocol 1, or one summed score (default counts)")
    add("--all-cells", action="store_true", default=None, help="let the tradeoff use all 16 cells")
    add("--extractor", metavar="NAME", help=f"{', '.join(extractor.FAMILIES)} (default toeplitz)")
    add("--nodes", type=count, metavar="M", help="quadrature nodes (default: 5 to 12, as the device needs)")


def plan_arguments(options: Namespace) -> dict[str, Any]:
    """Return the keyword arguments of `protocol.plan` that were given, apart from the game and the kind."""
    given = {name: getattr(options, name) for name in (*_KEYWORDS, "inputs")}
    if options.all_test:
        if options.gamma not in (None, 1):
            raise InputError(f"--all-test means --gamma 1, and --gamma is {options.gamma}. Give one of them.")
        given["gamma"] = 1.0
    # Not every command has these two.
    given["until_expansion"] = getattr(options, "until_expansion", None)
    if hours := getattr(options, "hours", None):
        given["rounds"] = rounds_in(hours, options)
    return {name: value for name, value in given.items() if value is not None}


def sized_arguments(options: Namespace) -> dict[str, Any]:
    """Return those arguments, with the usual number of rounds if they give no size."""
    given = plan_arguments(options)
    return given if given.keys() & {"bits", "until_expansion"} else {"rounds": DEFAULT_ROUNDS, **given}


def plan_from(
    options: Namespace, expected: Behaviour | CountTable, game: Game, kind: Kind, progress: Progress
) -> protocol.Plan:
    """Return the plan that the options ask for."""
    try:
        return protocol.plan(expected, game=game, kind=kind, progress=progress, **sized_arguments(options))
    except protocol.NothingToCertifyError as refusal:
        if options.efficiency is None or options.optimise_strategy or options.optimise_for:
            raise
        advice = f"{refusal} With losses, try --optimise-for bits."
        raise protocol.NothingToCertifyError(advice, refusal.rounds_needed) from refusal


def renyi_hint(plan: protocol.Plan) -> str | None:
    """Return a line for the summary, where the other analysis would do better."""
    if not (other := best_alternative(plan)):
        return None
    return (
        f"With {other.arguments}, the same rounds would give about {three_figures(other.output_bits)} "
        f"bits, and net {other.net_rate:.3g} per round."
    )
