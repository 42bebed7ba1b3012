"""The options that describe a simulated device."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from dataclasses import fields
from typing import Any

from zerobell._errors import InputError
from zerobell._layout import Row
from zerobell._progress import Progress, silent
from zerobell.bell import Behaviour, Game, Kind
from zerobell.cli.options._force import check_new, unless_forced
from zerobell.cli.options._game import is_key, table
from zerobell.cli.options._plan import sized_arguments
from zerobell.cli.options._reader import add_reader_options, counts_from
from zerobell.cli.options._values import count, number
from zerobell.lab import ReadOptions
from zerobell.protocol import Plan
from zerobell.simulator import Setup, load_setup, save_setup
from zerobell.simulator.noise import PerParty
from zerobell.simulator.setups import ADVERSARIES, NUMBERS, SHARED
from zerobell.studies import DeviceChoice, choose_device

_NOISE_HELP = {
    "visibility": (
        "V",
        "the source emits V·ρ + (1 - V)·I/4 (default 1, or 0.999 for qubits with no noise)",
    ),
    "depolarising": ("P", "the probability that a qubit is replaced by white noise"),
    "dephasing": ("P", "the share of a qubit's coherence that is lost"),
    "damping": ("P", "amplitude damping: the probability that |1⟩ decays to |0⟩"),
    "misalignment": ("RAD", "the angle by which a party's measurement axes are turned from Z towards X"),
    "readout_error": ("P", "the probability that a particle goes to the wrong detector"),
    "efficiency": ("P", "the probability that a particle is detected; a lost one gives a fixed output"),
    "dark_counts": ("P", "the probability that each detector clicks by itself in a round"),
    "drift": ("RAD", "the misalignment that builds up, steadily, by the end of the run"),
    "final_visibility": ("V", "the visibility drifts steadily to this by the end of the run"),
    "final_efficiency": ("P", "the efficiency drifts steadily to this by the end of the run"),
}
_FIELDS = (*NUMBERS, "no_click", "source", "optimise_strategy", "optimise_for", "adversary")
_SOURCES = ("counts", "behaviour", "device")


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _per_party(text: str) -> PerParty:
    alice, *rest = map(number, text.split(","))
    if len(rest) > 1:
        raise ArgumentTypeError(f"must be one number, or Alice's and Bob's as in 0.9,0.8, and is {text!r}")
    return (alice, rest[0]) if rest else alice


def add_device_options(parser: ArgumentParser, *, one_device: bool = True) -> None:
    """Add the options. One that is not given stays None, so that a command can tell.

    A command that builds `one_device` can save it, and must have --force.
    """
    group = parser.add_argument_group(
        "device", "By default, the ideal device of the class, or the planned one."
    )
    source = group.add_mutually_exclusive_group()
    source.add_argument("--counts", nargs="+", metavar="FILE", help="emulate a measured table of counts")
    source.add_argument(
        "--behaviour", type=table, metavar="P,...", help="emulate 16 probabilities, in the order x, y, a, b"
    )
    source.add_argument("--device", metavar="FILE.toml", help="read a device file; options override its keys")
    group.add_argument(
        "--no-click",
        metavar="AABB",
        help="a lost particle's output at Alice's inputs 0 and 1, then Bob's (default: the game's best)",
    )
    group.add_argument(
        "--optimise-for",
        metavar="GOAL",
        help="tune the state, the angles and a pump that is not given: for the bits that this command "
        "reports, or for the game's value (bits or value)",
    )
    group.add_argument(
        "--optimise-strategy", action="store_true", default=None, help="the same as --optimise-for value"
    )
    if one_device:
        group.add_argument("--save-device", metavar="FILE.toml", help="write the device, as tuned, to a file")
    group.add_argument("--adversary", metavar="NAME", help=f"let the device cheat: {', '.join(ADVERSARIES)}")
    group.add_argument(
        "--cheat-share",
        type=number,
        metavar="P",
        help="the share of rounds in which share and burst cheat (default: up to the plan's thresholds)",
    )
    _add_photon_options(parser)
    _add_link_options(parser)
    noise = parser.add_argument_group(
        "noise", "One value is for both parties. Two, as in --efficiency 0.9,0.8, are Alice's and Bob's."
    )
    for name, (metavar, meaning) in _NOISE_HELP.items():
        noise.add_argument(
            _flag(name), type=number if name in SHARED else _per_party, metavar=metavar, help=meaning
        )
    add_reader_options(parser)


def _add_photon_options(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("photon pairs").add_argument
    add("--source", metavar="NAME", help="qubits, or spdc for down-converted photon pairs (default qubits)")
    add("--mean-pairs", type=number, metavar="MU", help="the mean number of pairs in a round (default 0.1)")
    add("--squeezing", type=number, metavar="G", help="in place of --mean-pairs: the squeezing of each mode")
    add("--modes", type=count, metavar="N", help="the modes that the pairs are spread over (default 1)")
    add("--detectors", type=count, metavar="N", help="1 or 2 on each side (default 1)")


def _add_link_options(parser: ArgumentParser) -> None:
    add = parser.add_argument_group(
        "a key's link", "With --kind key, Bob has a third setting, y = 2."
    ).add_argument
    # A command that proves rates has its own --chsh.
    if not any(action.dest == "chsh" for action in parser._actions):
        add("--chsh", type=number, metavar="S", help="white noise that leaves this CHSH value")
    add("--qber", type=number, metavar="Q", help="the error rate at y = 2 (default: the device's own)")
    add("--key-angle", type=number, metavar="RAD", help="Bob's axis at y = 2 (default: the best)")


def device_given(options: Namespace) -> bool:
    """Return whether any device option was given."""
    return any(getattr(options, name) is not None for name in (*_SOURCES, *_FIELDS))


def is_measured(options: Namespace) -> bool:
    """Return whether the device is a table or photon pairs, which no class's zero cells were made for."""
    stored = Setup() if options.device is None else load_setup(options.device)
    tables = (stored.table, options.counts, options.behaviour)
    return (options.source or stored.source) == "spdc" or any(table is not None for table in tables)


def _check_key(options: Namespace, *names: str) -> None:
    for name in names:
        if getattr(options, name) is not None and not is_key(options):
            raise InputError(f"{_flag(name)} describes a key's link here, so it needs --kind key.")


def setup_from(options: Namespace, progress: Progress = silent) -> Setup:
    """Return the description that the options give, with any files read."""
    _check_key(options, "qber", "key_angle")
    for field in fields(ReadOptions):
        if options.counts is None and getattr(options, field.name) is not None:
            raise InputError(f"{_flag(field.name)} says how to read --counts, which is not given.")
    given: dict[str, Any] = {
        name: getattr(options, name) for name in _FIELDS if getattr(options, name) is not None
    }
    if options.device is not None:
        return load_setup(options.device).overridden(**given)
    if options.counts is not None:
        given["table"] = counts_from(options.counts, options, progress)
    elif options.behaviour is not None:
        try:
            given["table"] = Behaviour(options.behaviour)
        except InputError as error:
            raise InputError(f"--behaviour: {error}") from error
    return Setup(**given)


def device_from(
    options: Namespace, game: Game, kind: Kind, *, plan: Plan | None = None, progress: Progress = silent
) -> DeviceChoice:
    """Return the device that the options describe. If a plan is made for it later, run `.facing(plan)`."""
    check_new(options, options.save_device, "--save-device")
    if plan:
        plan.check_tries(None)
    _check_key(options, "chsh")
    setup = setup_from(options, progress)
    tuned_for = _question(options) if setup.optimise_for == "bits" and plan is None else None
    choice = choose_device(setup, game, kind, plan=plan, tuned_for=tuned_for, progress=progress)
    if options.save_device is not None:
        with unless_forced(options):
            save_setup(choice.setup, options.save_device)
    return choice


def _question(options: Namespace) -> dict[str, Any]:
    """Return the arguments of the plan or the rate that the command will report."""
    if "rounds" in options:
        return sized_arguments(options)
    return {name: getattr(options, name, None) for name in ("inputs", "entropy")}


def device_rows(choice: DeviceChoice) -> list[Row]:
    """Return a summary's rows of what to dial in. There are none unless the device was tuned."""
    return choice.dials


def device_fields(choice: DeviceChoice) -> dict[str, Any]:
    """Return the same for the JSON."""
    return {"device_settings": choice.settings} if choice.tuned else {}
