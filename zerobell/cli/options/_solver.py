"""The options that choose a solver, ask for the paper's relaxation, and export a problem."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from zerobell._progress import Progress
from zerobell.bell import Inputs, Kind

if TYPE_CHECKING:
    from zerobell.certification.proof import Constraints
    from zerobell.certification.solvers import Problem


def add_solver_options(parser: ArgumentParser) -> None:
    """Add --relaxation, --solver and --export-sdpa."""
    group = parser.add_argument_group("solver")
    group.add_argument(
        "--relaxation",
        choices=("block", "paper"),
        default="block",
        help="paper also solves the paper's relaxation, as an unproved cross-check: seconds a node for local "
        "randomness, minutes a node otherwise (default block)",
    )
    group.add_argument(
        "--solver",
        metavar="NAME",
        help="arrow, clarabel, sdpa, qics or mosek (default arrow; sdpa for the paper's relaxation)",
    )
    group.add_argument(
        "--export-sdpa",
        metavar="FILE",
        help="write the relaxation in SDPA format; the paper's is then solved only if --solver is given",
    )


def _paper_solver(options: Namespace) -> str | None:
    if options.solver is not None:
        return str(options.solver)
    return "sdpa" if options.export_sdpa is None else None


def block_solver(options: Namespace) -> str:
    """Check the tools asked for, and return the solver for the proved rate."""
    from zerobell.certification.paper import check_tools
    from zerobell.certification.solvers import check_solver

    if options.relaxation == "paper":
        check_tools(_paper_solver(options))
        return "arrow"
    solver = "arrow" if options.solver is None else str(options.solver)
    check_solver(solver)
    return solver


def solver_extras(
    options: Namespace,
    kind: Kind,
    inputs: Inputs,
    constraints: "Constraints",
    nodes: int,
    block_problem: Callable[[], "Problem"],
    progress: Progress,
) -> tuple[dict[str, Any], list[tuple[str, str]]]:
    """Export and cross-check as asked. Return the JSON keys and the summary's rows."""
    from zerobell.certification.paper import export_nodes, node_programmes, solve_nodes
    from zerobell.certification.solvers import export_sdpa

    fields = {"relaxation": options.relaxation, "cross_check": None, "exported": options.export_sdpa}
    rows = [] if options.export_sdpa is None else [("SDPA file", options.export_sdpa)]
    if options.relaxation == "block":
        if options.export_sdpa is not None:
            export_sdpa(block_problem(), options.export_sdpa)
        return fields, rows
    progress("Building the paper's relaxation", 0, 0)
    programmes = node_programmes(kind, inputs, constraints, nodes)
    if options.export_sdpa is not None:
        export_nodes(programmes, options.export_sdpa)
    if (solver := _paper_solver(options)) is not None:
        check = solve_nodes(programmes, solver, progress)
        fields["cross_check"] = {
            "value": check.value,
            "proved": False,
            "solver": solver,
            "statuses": check.statuses,
        }
        ended = ", ".join(sorted(set(check.statuses)))
        words = f"{check.value:.5f}, unproved ({nodes} classical nodes; {solver} ended with {ended})"
        rows.append(("paper's relaxation", words))
    return fields, rows
