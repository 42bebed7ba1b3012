"""The entropy of one round: proved from below, and attacked from above."""

from dataclasses import dataclass

from zerobell import bell
from zerobell._errors import InputError
from zerobell._progress import Progress, silent
from zerobell.bell import Behaviour, CountTable, Game, Inputs, Kind, distinct_inputs
from zerobell.certification.attacks._attack import Attack, attack, best_strategy
from zerobell.certification.proof._certificate import Certificate
from zerobell.certification.proof._claims import Tradeoff
from zerobell.certification.proof._statistics import FullStatistics, GameStatistics, Statistics
from zerobell.certification.relaxation._fit import nearest_quantum
from zerobell.certification.relaxation._prover import prove_nothing, prove_rate, rate_problem
from zerobell.certification.relaxation._reach import check_reachable, is_classical
from zerobell.certification.relaxation._sizes import LEVELS, check_nodes, quadrature_loss
from zerobell.certification.solvers import _arrow
from zerobell.certification.solvers._choice import check_solver

# The tolerances of the paper's Table I.
WIN_TOLERANCE = 2e-5
ZERO_TOLERANCE = 1e-10

# A bracket wider than this, in bits, is worth a larger relaxation.
_WIDE = 0.002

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


@dataclass(frozen=True)
class Rate:
    """A bracket on H(K | E) in bits a round, over all quantum devices with the given statistics."""

    rate: float
    """The proved lower bound."""
    attack: Attack | None
    """The strategy found with the least entropy. None only if the search met the statistics nowhere."""
    kind: Kind
    inputs: Inputs
    tradeoff: Tradeoff
    certificate: Certificate
    statistics: Statistics


def rate(
    game: str | Game = "chsh",
    kind: str | Kind = "global",
    *,
    value: float | None = None,
    zero_tolerance: float | None = None,
    behaviour: Behaviour | CountTable | None = None,
    inputs: str | Inputs | None = None,
    nodes: int = 18,
    solver: str = "arrow",
    progress: Progress = silent,
) -> Rate:
    """Bracket the entropy of a generation round.

    The device reaches `value` of the game's expression, which for the paper's classes is the win rate, and
    has at most `zero_tolerance` in each zero cell. The defaults are Table I's: 2e-5 below the best value,
    and 1e-10. A `behaviour` fixes all 16 cells instead; counts are first fitted. The default `inputs` are
    those with the highest rate.

    >>> found = rate("chsh", "local", value=0.83, nodes=8)
    >>> round(found.rate, 3), round(found.attack.entropy, 3)
    (0.637, 0.637)
    """
    game, kind = bell.game(game), Kind(kind)
    chosen = None if inputs is None else Inputs.of(inputs)
    check_nodes(nodes)
    check_solver(solver)
    statistics = statistics_of(game, value, zero_tolerance, behaviour)
    if is_classical(statistics.constraints):
        chosen = chosen or usual_inputs(game, kind)
        return _bracket(prove_nothing(kind, chosen, statistics), None, progress)
    check_reachable(statistics)
    if chosen is None:
        progress("Choosing the inputs", 0, 0)
        at_table = (value, zero_tolerance, behaviour) == (None, None, None) and _is_tabled(game)
        chosen = usual_inputs(game, kind) if at_table else _best_inputs(game, kind, statistics)

    progress("Proving the lower bound", 0, 0)
    found = _bracket(prove_rate(kind, chosen, statistics, nodes, solver), None, progress)
    # The general solvers would take many minutes on the larger relaxations.
    for level in LEVELS[kind][1:] if solver == "arrow" else ():
        if found.attack is not None and found.attack.entropy - found.rate > _WIDE + quadrature_loss(nodes):
            progress("Narrowing the bracket", 0, 0)
            certificate = prove_rate(kind, chosen, statistics, nodes, solver, level)
            found = max(found, _bracket(certificate, found.attack, progress), key=lambda one: one.rate)
    return found


def _bracket(certificate: Certificate, known: Attack | None, progress: Progress) -> Rate:
    tradeoff, corollary = certificate.claim, certificate.corollary
    assert isinstance(tradeoff, Tradeoff)
    assert tradeoff.inputs is not None
    assert corollary is not None
    kind, inputs, statistics = tradeoff.kind, tradeoff.inputs, corollary.statistics
    if known is None:
        progress("Searching for the best attack", 0, 0)
        known = attack(kind, inputs, statistics.constraints, hint=tradeoff.table)
    return Rate(corollary.rate, known, kind, inputs, tradeoff, certificate, statistics)


def statistics_of(
    game: Game, value: float | None, zero_tolerance: float | None, behaviour: Behaviour | CountTable | None
) -> Statistics:
    """Fill in the defaults of `rate`."""
    if behaviour is not None:
        if value is not None or zero_tolerance is not None:
            raise InputError(
                "a behaviour fixes all 16 cells, so `win`, `value` and `zero_tolerance` must go."
            )
        return FullStatistics(nearest_quantum(behaviour) if isinstance(behaviour, CountTable) else behaviour)
    if value is None:
        value = round(game.value(best_strategy(game).behaviour) - WIN_TOLERANCE, 12)
    return GameStatistics(
        game, float(value), ZERO_TOLERANCE if zero_tolerance is None else float(zero_tolerance)
    )


def _is_tabled(game: Game) -> bool:
    return game.name in _TABLE_INPUTS and game == bell.game(game.name)


def usual_inputs(game: Game, kind: Kind) -> Inputs:
    return Inputs.of(_TABLE_INPUTS[game.name].split()[list(Kind).index(kind)] if _is_tabled(game) else "00")


def _best_inputs(game: Game, kind: Kind, statistics: Statistics) -> Inputs:
    """Compare the settings by a coarse relaxation."""
    if isinstance(statistics, FullStatistics):
        tables = [statistics.behaviour.table]
    else:
        tables = [game.expression, tuple(float(cell in game.zeros) for cell in bell.CELLS)]
    candidates = distinct_inputs(kind, tables, first=usual_inputs(game, kind))
    if len(candidates) == 1:
        return candidates[0]
    values = [
        _arrow.solve(rate_problem(kind, inputs, statistics, 4), tolerance=1e-4).value for inputs in candidates
    ]
    return next(
        inputs for inputs, value in zip(candidates, values, strict=True) if value > max(values) - 2e-4
    )
