"""Bracket the entropy of one round: a proved lower bound, and an explicit attack above it.

The defaults are those of the paper's Table I.
"""

from argparse import ArgumentParser, Namespace
from functools import partial

from zerobell import certification
from zerobell._errors import InputError
from zerobell._layout import aligned
from zerobell._progress import Progress
from zerobell._storage import check_replaceable
from zerobell.bell import Behaviour, CountTable, Game
from zerobell.certification.relaxation import rate_problem
from zerobell.cli._answer import Answer
from zerobell.cli._claim_text import entropy_name, rounded_down
from zerobell.cli._game_options import add_game_options, game_from, kind_from, table
from zerobell.cli._reader_options import add_reader_options, counts_from
from zerobell.cli._solver_options import add_solver_options, block_solver, solver_extras
from zerobell.cli._values import count, number


def configure(parser: ArgumentParser) -> None:
    """Add the command's options."""
    parser.add_argument("--certificate", metavar="FILE", help="save the proof, for 'zerobell verify'")
    parser.add_argument("--nodes", type=count, default=18, metavar="M", help="quadrature nodes (default 18)")
    add_game_options(parser)
    group = parser.add_argument_group("statistics")
    one = group.add_mutually_exclusive_group().add_argument
    one("--win", type=number, metavar="P", help="the least win rate (default: the best less 2e-5)")
    one("--value", type=number, metavar="V", help="the least value of a Bell expression (the same default)")
    one("--behaviour", type=table, metavar="P,...", help="all 16 probabilities, in the order x, y, a, b")
    one("--counts", nargs="+", metavar="FILE", help="all 16 cells, fitted to a measured table")
    group.add_argument(
        "--zero-tolerance", type=number, metavar="ETA", help="the most in each zero cell (default 1e-10)"
    )
    add_solver_options(parser)
    add_reader_options(parser)


def execute(options: Namespace, progress: Progress) -> Answer:
    """Prove one rate."""
    measured = options.behaviour is not None or options.counts is not None
    game, kind = game_from(options, measured=measured), kind_from(options)
    solver = block_solver(options)
    if options.certificate is not None:
        check_replaceable(options.certificate, "certificate", "--certificate")
    found = certification.rate(
        game,
        kind,
        value=_value(options, game),
        zero_tolerance=options.zero_tolerance,
        behaviour=_behaviour(options, progress),
        inputs=options.inputs,
        nodes=options.nodes,
        solver=solver,
        progress=progress,
    )
    statistics, attack = found.statistics, found.attack
    level = found.certificate.proofs[0].level
    problem = partial(rate_problem, kind, found.inputs, statistics, options.nodes, level)
    extra_fields, extra_rows = solver_extras(
        options, kind, found.inputs, statistics.constraints, options.nodes, problem, progress
    )
    rows = [("Proved", f"at least {rounded_down(found.rate)} bits a round")]
    if attack is None:
        rows.append(
            ("Attack", "none found: these statistics lie at the very edge of the quantum set, or past it")
        )
    else:
        rows.append(
            (
                "Attack",
                f"leaves {attack.entropy:.6f}, so the bracket is {attack.entropy - found.rate:.1e} wide",
            )
        )
    if options.certificate is not None:
        found.certificate.save(options.certificate)
        rows.append(("Certificate", options.certificate))
    fields = {
        **found.certificate.claim_json(),
        "attack": None if attack is None else attack.entropy,
        "attack_strategies": None if attack is None else attack.as_json(),
        "nodes": options.nodes,
        **extra_fields,
    }
    heading = f"{kind.capitalize()} randomness {entropy_name(found.tradeoff)}, with {statistics}:"
    return Answer(fields, f"{heading}\n{aligned(rows + extra_rows)}")


def _value(options: Namespace, game: Game) -> float | None:
    if options.win is not None and not game.is_chsh:
        raise InputError("--win belongs to the CHSH game. Give this Bell expression's --value instead.")
    if options.value is not None and game.is_chsh:
        raise InputError(
            "--value belongs to a Bell expression. Give this game's --win rate, (S + 4)/8, instead."
        )
    value: float | None = options.win if game.is_chsh else options.value
    return value


def _behaviour(options: Namespace, progress: Progress) -> Behaviour | CountTable | None:
    if options.counts is not None:
        return counts_from(options.counts, options, progress)
    return None if options.behaviour is None else Behaviour(options.behaviour)
