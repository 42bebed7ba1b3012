"""Bracket the entropy of one round: a proved lower bound, and an explicit attack above it.

Ask at a point of a game, by default that of the paper's Table I. Or describe a device, and all its 16 cells
are used.
"""

from argparse import ArgumentParser, Namespace
from functools import partial
from os.path import realpath
from typing import Any, NamedTuple

from zerobell import certification
from zerobell._errors import InputError
from zerobell._layout import Row
from zerobell._progress import Progress
from zerobell.bell import Behaviour, CountTable, Game, Kind
from zerobell.certification.evidence import fit_remark
from zerobell.certification.proof import FullStatistics, Statistics
from zerobell.certification.question import check_question, warnings_as_fields
from zerobell.certification.relaxation import guessing_problem, rate_problem
from zerobell.certification.solvers import Problem
from zerobell.cli._earlier_files import check_document, setting_aside, with_kept
from zerobell.cli.answers._answer import Answer
from zerobell.cli.options._device import (
    add_device_options,
    device_fields,
    device_from,
    device_given,
    device_rows,
    is_measured,
)
from zerobell.cli.options._force import add_force
from zerobell.cli.options._game import add_game_options, game_from, is_key, kind_from
from zerobell.cli.options._reader import counts_from
from zerobell.cli.options._solver import add_solver_options, block_solver, solver_extras
from zerobell.cli.options._statistics import add_statistics_options, check_value, rate_arguments
from zerobell.cli.options._values import count

EXAMPLE = """
zerobell rate --chsh 2.7 --kind local
zerobell rate --class 2a --efficiency 0.98 --certificate cert.json
zerobell rate --expression "A0B0 + A0B1 + A1B0 - A1B1 + 0.5 A0" --value 2.8
zerobell rate --kind key --efficiency 0.9 --optimise-for bits
"""


class _Subject(NamedTuple):
    """The 16 cells of the device, if one is given, and what the answer says of it."""

    table: Behaviour | CountTable | None
    rows: list[Row]
    fields: dict[str, Any]


def configure(parser: ArgumentParser) -> None:
    """Add the command's options."""
    parser.add_argument("--certificate", metavar="FILE", help="save the proof, for 'zerobell verify'")
    parser.add_argument("--nodes", type=count, default=18, metavar="M", help="quadrature nodes (default 18)")
    add_force(parser, "replace earlier files, and keep no copy of them")
    add_game_options(parser)
    add_statistics_options(parser)
    add_solver_options(parser)
    add_device_options(parser)


def execute(options: Namespace, progress: Progress) -> Answer:
    """Prove one rate."""
    if is_key(options):
        from zerobell.cli._keys import rate_answer

        return rate_answer(options, progress)
    game = game_from(options, measured=is_measured(options) or options.chsh is not None)
    kind = kind_from(options)
    if options.entropy == "min" and options.relaxation == "paper":
        raise InputError(
            "the paper's relaxation is of the von Neumann entropy. Leave out --relaxation paper."
        )
    arguments = {"inputs": options.inputs, "nodes": options.nodes, "solver": block_solver(options)}
    arguments |= rate_arguments(options)
    check_value(game, arguments)
    check_question(game, of_device=device_given(options), **arguments)
    check_document(options, options.certificate, "--certificate")
    check_document(options, options.export_sdpa, "--export-sdpa")
    if len(paths := [*filter(None, (options.certificate, options.export_sdpa))]) > len(
        {*map(realpath, paths)}
    ):
        raise InputError(f"--certificate and --export-sdpa are both {paths[0]}. Give each its own file.")
    subject = _subject(options, game, kind, progress)
    with warnings_as_fields():
        found = certification.rate(game, kind, behaviour=subject.table, progress=progress, **arguments)
    rows = _fit_rows(subject.table, found.statistics)
    problem = partial(_problem, found, options.nodes)
    with setting_aside(options) as kept:
        if options.certificate is not None:
            found.certificate.save(options.certificate)
            rows.append(("Certificate", options.certificate))
        solver_fields, solver_rows = solver_extras(
            options, kind, found.inputs, found.statistics.constraints, options.nodes, problem, progress
        )
    fields = {
        **found.certificate.claim_json(),
        "attack": found.attack and found.attack.entropy,
        "attack_strategies": found.attack and found.attack.as_json(),
        "entropy": found.entropy,
        "guessing_probability": found.guessing_probability,
        "nodes": None if found.entropy == "min" else options.nodes,
        **solver_fields,
        **subject.fields,
        "warnings": found.warnings,
    }
    return with_kept(Answer(fields, found.summary(subject.rows, rows + solver_rows)), kept)


def _problem(found: certification.Rate, nodes: int) -> Problem:
    """Return the relaxation that gave the rate."""
    if found.entropy == "min":
        return guessing_problem(found.kind, found.inputs, found.statistics)
    return rate_problem(found.kind, found.inputs, found.statistics, nodes, found.certificate.proofs[0].level)


def _fit_rows(table: Behaviour | CountTable | None, statistics: Statistics) -> list[Row]:
    if not (isinstance(table, CountTable) and isinstance(statistics, FullStatistics)):
        return []
    return [("Fit", remark)] if (remark := fit_remark(table, statistics.behaviour)) else []


def _subject(options: Namespace, game: Game, kind: Kind, progress: Progress) -> _Subject:
    if not device_given(options):
        if options.save_device is not None:
            raise InputError("--save-device needs a device. Describe one, as with --efficiency 0.9.")
        return _Subject(None, [], {})
    if options.adversary is not None:
        raise InputError("--adversary cheats a plan, and a rate has none: it finds its own attack.")
    beside_the_table = Namespace(**vars(options) | {"counts": None, "behaviour": None})
    if device_given(beside_the_table) or options.save_device is not None:
        choice = device_from(options, game, kind, progress=progress)
        rows = [("Device", choice.description), *device_rows(choice)]
        return _Subject(choice.expected, rows, {"device": choice.description, **device_fields(choice)})
    if options.behaviour is not None:
        return _Subject(Behaviour(options.behaviour), [], {})
    counts = counts_from(options.counts, options, progress)
    fit = f"the best quantum fit to {counts.trials:,} trials, with no allowance for sampling error"
    return _Subject(counts, [("Device", fit)], {})
