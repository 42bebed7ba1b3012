"""Plan a protocol, play its rounds on a simulated device, judge them and extract the bits.

With no options: class 2a, global randomness, 1e7 rounds, visibility 0.999. Simulated bits are no secret.
"""

import os
import secrets
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from zerobell import protocol
from zerobell._errors import InputError, RefusalError
from zerobell._layout import aligned
from zerobell._progress import Progress
from zerobell._storage import give_name, privacy_note
from zerobell.cli._refused import refused_run
from zerobell.cli.answers._answer import Answer
from zerobell.cli.answers._result import saved_answer
from zerobell.cli.options._device import (
    add_device_options,
    device_fields,
    device_rows,
)
from zerobell.cli.options._force import add_force, check_new
from zerobell.cli.options._game import add_game_options, is_key
from zerobell.cli.options._pace import add_pace_options, pace_fields, pace_rows
from zerobell.cli.options._plan import add_plan_options, renyi_hint, sized_arguments
from zerobell.cli.options._plan_and_device import plan_and_device
from zerobell.cli.options._result import add_result_options, result_arguments
from zerobell.cli.options._tags import add_tag_options, tagged
from zerobell.cli.options._values import count
from zerobell.protocol.files import FILES, claimed_folder
from zerobell.simulator.weak import WEAK_MODELS, WeakSource

EXAMPLE = """
zerobell run --class chsh --rounds 2e6 --out first
zerobell run --class chsh --all-test --length variable --bits 512
zerobell run --plan first/plan.json --visibility 0.99 --transcript rounds.zbt
"""


def configure(parser: ArgumentParser) -> None:
    """Add the command's options."""
    parser.add_argument(
        "--out", metavar="DIR", help="the folder for the result (default: a new zerobell-run)"
    )
    parser.add_argument("--plan", metavar="FILE", help="run a saved plan, on the planned device or another")
    parser.add_argument(
        "--transcript",
        metavar="FILE",
        help="save every round, as secret as the output; a name in .csv or .csv.gz gives text; for a key, "
        "the folder for alice.csv and bob.csv",
    )
    add_result_options(parser)
    add_force(parser)
    bits = parser.add_argument_group("random bits", "By default they come from the operating system.")
    bits.add_argument(
        "--seed",
        type=count,
        metavar="N",
        help="the same seed, plan and device give the same bits; a seed does not fix the plan across "
        "machines or releases, and gives no secrecy",
    )
    bits.add_argument("--input-source", metavar="FILE", help="packed uniform bits for the inputs, or 'os'")
    bits.add_argument("--hash-seed", metavar="FILE", help="packed uniform bits for the hash seed, or 'os'")
    bits.add_argument(
        "--source-model",
        choices=WEAK_MODELS,
        metavar="NAME",
        help=f"with --source-bias, the source to simulate: {', '.join(WEAK_MODELS)} (default steady)",
    )
    add_game_options(parser)
    add_plan_options(parser)
    add_pace_options(parser)
    add_device_options(parser)
    add_tag_options(parser)


def execute(options: Namespace, progress: Progress) -> Answer:
    """Run the protocol once, and save the result."""
    rounds = sized_arguments(options).get("rounds")
    if is_key(options):
        from zerobell.cli._keys import run_answer

        return run_answer(options, progress)
    hash_seed = _source(options.hash_seed)
    # A file is refused before the slow planning, unless only a saved plan says how biased it may be.
    input_source = None if options.plan else _inputs(options, options.source_bias or 0.0)
    more = result_arguments(options)
    with (
        claimed_folder(options.out, replace=options.force) as folder,
        _held_back(options, folder) as held,
        tagged(options, held, progress) as hidden,
    ):
        try:
            plan, choice = plan_and_device(options, progress)
        except RefusalError as refusal:
            return refused_run(refusal, None if options.plan else rounds, options)
        hint = None if options.json else renyi_hint(plan)
        result = protocol.run(
            plan,
            choice.device,
            seed=options.seed,
            input_source=_inputs(options, plan.source_bias) if options.plan else input_source,
            hash_seed=hash_seed,
            transcript=hidden,
            description=choice.description,
            scratch=folder,
            progress=progress,
            **more,
        )
        answer = saved_answer(result, folder, progress, replace=options.force)
    lines, yields = [answer.text], (result.rounds, result.output_bits, result.net_bits / result.rounds)
    if pace := pace_rows(options, *yields, amplifies=bool(plan.source_bias)):
        lines += ["In a lab, this run would mean:", aligned(pace)]
    if dials := device_rows(choice):
        lines += ["The device was tuned to:", aligned(dials)]
    if options.transcript is not None and (note := privacy_note(options.transcript)):
        lines.append(f"Warning: {note}")
    if options.tags is not None:
        beat = " Their syncs are 10 µs apart at any --pulse-rate." * (options.pulse_rate is not None)
        lines.append(f"The time tags and their description are in {options.tags}.{beat}")
    if options.bits and 0 < result.output_bits < options.bits:
        lines.append(f"--bits {options.bits} is a mean here. With --length fixed it is a floor.")
    if hint and result.accepted:
        lines.append(hint)
    fields = {**answer.fields, **device_fields(choice), **pace_fields(options, *yields)}
    return Answer(fields, "\n".join(lines), answer.reason)


def _inputs(options: Namespace, bias: float) -> protocol.BitSource | None:
    simulated = bias and options.input_source is None
    if options.source_model and not simulated:
        raise InputError("--source-model simulates the source of --source-bias, in place of --input-source.")
    if not simulated:
        return _source(options.input_source, bias)
    weak = WeakSource(bias, options.source_model or "steady", seed=options.seed)
    return protocol.BitSource(weak, name=str(weak), pseudorandom=True)


def _source(name: str | None, bias: float = 0.0) -> protocol.BitSource | None:
    if name is None:
        return None
    return protocol.BitSource.system() if name == "os" else protocol.BitSource.file(name, bias=bias)


@contextmanager
def _held_back(options: Namespace, folder: Path) -> Iterator[Path | None]:
    """Keep the transcript hidden until the result is saved, so that a killed run does not block the next."""
    if options.transcript is None:
        yield None
        return
    path = Path(options.transcript)
    if options.transcript == "-":
        raise InputError("--transcript must name a file: the rounds are secret, and are not printed.")
    check_new(options, path, "--transcript")
    inputs = (options.plan, options.input_source, options.hash_seed, options.device, *(options.counts or ()))
    if os.path.realpath(path) in (os.path.realpath(folder / name) for name in FILES):
        raise InputError(f"--transcript {path} is one of the result's own files. Give another name.")
    if os.path.realpath(path) in map(os.path.realpath, filter(None, inputs)):
        raise InputError(f"--transcript {path} is a file that this run reads. Give another name.")
    hidden = path.with_name(f".{secrets.token_hex(6)}.partial{''.join(path.suffixes[-2:])}")
    try:
        yield hidden
        if hidden.exists():
            give_name(hidden, path, replace=options.force)
    except InputError as error:
        raise InputError(str(error).replace(str(hidden), str(path))) from error
    finally:
        hidden.unlink(missing_ok=True)
