"""The entropy of one round: proved from below, and attacked from above."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from zerobell import bell
from zerobell._errors import InputError
from zerobell._progress import Progress, silent
from zerobell.bell import Game, Inputs, Kind, distinct_inputs
from zerobell.certification._bracket import Rate
from zerobell.certification.attacks import Attack, attack, guessing_attack
from zerobell.certification.proof import Certificate, FullStatistics, Guessing, Statistics, Tradeoff
from zerobell.certification.question import (
    QuestionWarning,
    Subject,
    check_question,
    overlooked,
    statistics_of,
)
from zerobell.certification.relaxation import (
    LEVELS,
    check_reachable,
    is_classical,
    prove_guessing,
    prove_nothing,
    prove_rate,
    quadrature_loss,
    rate_problem,
)
from zerobell.certification.solvers import solve_by_arrow

# A bracket wider than this, in bits or as a share of the entropy, is worth a larger relaxation.
_WIDE, _WIDE_SHARE = 0.002, 0.03
# A gap below this is the solver's precision.
_NARROW = 1e-6
# Inputs whose rates differ by less than this are as good as each other.
_TIE = 2e-4

# The best inputs at Table I's point, for local, global and blind randomness. Elsewhere they only break ties.
_TABLE_INPUTS = {
    "chsh": "00 00 00",
    "1": "00 01 01",
    "2a": "10 11 11",
    "2b": "10 01 01",
    "2b_swap": "00 10 11",
    "2c": "00 01 10",
    "3a": "00 00 11",
    "3b": "10 01 10",
}


def rate(
    game: str | Game | Subject = "chsh",
    kind: str | Kind = "global",
    *,
    win: float | None = None,
    chsh: float | None = None,
    value: float | None = None,
    zero_tolerance: float | None = None,
    behaviour: Subject | None = None,
    inputs: str | Inputs | None = None,
    entropy: str = "von-neumann",
    nodes: int = 18,
    solver: str = "arrow",
    progress: Progress = silent,
) -> Rate:
    """Bracket the entropy of a generation round, for a device or at a point of a game.

    Give a device, a `Behaviour` or a `CountTable`, first or as `behaviour`, and all 16 cells are used in
    their own labels. Counts are first fitted, and their sampling error is not allowed for.

    Or give a game, and the least that a device reaches: the win rate `win`, the CHSH value `chsh`, or the
    `value` of the game's expression. Each zero cell holds at most `zero_tolerance`. The defaults are those
    of the paper's Table I, an all but perfect device: 2e-5 below the best value, and 1e-10.

    The default `inputs` are those with the highest rate. The `entropy` is "von-neumann", which a long run
    earns, or "min", from Eve's chance to guess one round. More `nodes` narrow the bracket of the first.

    >>> found = rate("chsh", "local", win=0.83, nodes=8)
    >>> round(found.rate, 3), round(found.attack.entropy, 3)
    (0.637, 0.637)
    """
    if not isinstance(game, str | Game):
        if behaviour is not None:
            raise InputError("a device or a table stands first, so `behaviour` must go.")
        game, behaviour = "chsh", game
    game, kind = bell.game(game), Kind(kind)
    point: dict[str, Any] = {"win": win, "chsh": chsh, "value": value, "zero_tolerance": zero_tolerance}
    method: dict[str, Any] = {"inputs": inputs, "entropy": entropy, "nodes": nodes, "solver": solver}
    check_question(game, of_device=behaviour is not None, **point, **method)
    statistics = statistics_of(game, behaviour, point)
    at_table = all(given is None for given in (*point.values(), behaviour))
    classical = is_classical(statistics.constraints)
    if not classical:
        check_reachable(statistics)

    if inputs is not None:
        candidates = [Inputs.of(inputs)]
    elif classical or (at_table and _is_tabled(game) and entropy != "min"):
        candidates = [usual_inputs(game, kind)]
    else:
        candidates = _candidates(game, kind, statistics)

    if entropy == "min":
        certificate = _best_guessing_bound(kind, candidates, statistics, solver, progress)
        found = _bracket(certificate, None, progress)
    elif classical:
        found = _bracket(prove_nothing(kind, candidates[0], statistics), None, progress)
    else:
        chosen = _best_inputs(kind, candidates, statistics, progress)
        found = _narrowest(kind, chosen, statistics, nodes, solver, progress)

    doubts = overlooked(statistics, zeros_assumed=zero_tolerance is None and not (at_table or classical))
    for doubt in doubts:
        warnings.warn(doubt, QuestionWarning, stacklevel=2)
    return replace(found, warnings=doubts)


def _best_guessing_bound(
    kind: Kind, candidates: Sequence[Inputs], statistics: Statistics, solver: str, progress: Progress
) -> Certificate:
    """Prove every candidate, since each proof is quick."""
    progress("Proving the lower bound", 0, 0)
    certificates = [prove_guessing(kind, inputs, statistics, solver) for inputs in candidates]
    return certificates[_first_of_the_best([-math.log2(c.guessing_probability or 1) for c in certificates])]


def _narrowest(
    kind: Kind, inputs: Inputs, statistics: Statistics, nodes: int, solver: str, progress: Progress
) -> Rate:
    """Solve larger relaxations for as long as the bracket is wide."""
    progress("Proving the lower bound", 0, 0)
    found = _bracket(prove_rate(kind, inputs, statistics, nodes, solver), None, progress)
    # The general solvers would take many minutes on the larger relaxations.
    for level in LEVELS[kind][1:] if solver == "arrow" else ():
        if _is_wide(found, nodes):
            progress("Narrowing the bracket", 0, 0)
            certificate = prove_rate(kind, inputs, statistics, nodes, solver, level)
            found = max(found, _bracket(certificate, found.attack, progress), key=lambda one: one.rate)
    return found


def _is_wide(found: Rate, nodes: int) -> bool:
    """Return whether more monomials could help. They cannot win back what the quadrature loses."""
    if found.attack is None:
        return False
    entropy, loss = found.attack.entropy, quadrature_loss(nodes)
    return entropy - found.rate > min(_WIDE + loss, _NARROW + (_WIDE_SHARE + 3 * loss) * entropy)


def _bracket(certificate: Certificate, known: Attack | None, progress: Progress) -> Rate:
    tradeoff, corollary = certificate.claim, certificate.corollary
    assert isinstance(tradeoff, Tradeoff | Guessing)
    assert tradeoff.inputs is not None
    assert corollary is not None
    kind, inputs, statistics = tradeoff.kind, tradeoff.inputs, corollary.statistics
    if known is None:
        progress("Searching for the best attack", 0, 0)
        search = guessing_attack if isinstance(tradeoff, Guessing) else attack
        known = search(kind, inputs, statistics.constraints, hint=tradeoff.table)
    return Rate(corollary.rate, known, kind, inputs, tradeoff, certificate, statistics)


def _is_tabled(game: Game) -> bool:
    return game.name in _TABLE_INPUTS and game == bell.game(game.name)


def usual_inputs(game: Game, kind: Kind) -> Inputs:
    return Inputs.of(_TABLE_INPUTS[game.name].split()[list(Kind).index(kind)] if _is_tabled(game) else "00")


def _candidates(game: Game, kind: Kind, statistics: Statistics) -> list[Inputs]:
    """Return the inputs that no symmetry of the statistics makes alike, the usual ones first."""
    if isinstance(statistics, FullStatistics):
        tables = [statistics.behaviour.table]
    else:
        tables = [game.expression, tuple(float(cell in game.zeros) for cell in bell.CELLS)]
    return list(distinct_inputs(kind, tables, first=usual_inputs(game, kind)))


def _best_inputs(
    kind: Kind, candidates: Sequence[Inputs], statistics: Statistics, progress: Progress
) -> Inputs:
    """Compare the candidates by a coarse relaxation."""
    if len(candidates) == 1:
        return candidates[0]
    progress("Choosing the inputs", 0, 0)
    bits: list[float] = []
    for inputs in candidates:
        problem = rate_problem(kind, inputs, statistics, 4)
        bits.append(solve_by_arrow(problem, tolerance=1e-4, to_beat=max(bits, default=-math.inf)).value)
    return candidates[_first_of_the_best(bits)]


def _first_of_the_best(bits: Sequence[float]) -> int:
    """Return the first place that is all but level with the highest, so that rounding breaks no tie."""
    return next(place for place, value in enumerate(bits) if value > max(bits) - _TIE)
