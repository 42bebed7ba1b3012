"""From an expected device to a proved plan."""

from collections.abc import Sequence

from zerobell._progress import Progress, silent
from zerobell.bell import Behaviour, CountTable, Game, Inputs, Kind
from zerobell.certification.proof import FullStatistics
from zerobell.certification.relaxation import check_reachable
from zerobell.protocol.core.plans._plan import Plan
from zerobell.protocol.planning._assembly import assembled
from zerobell.protocol.planning._expectation import Expectation
from zerobell.protocol.planning._forecast import Forecaster
from zerobell.protocol.planning._refusal import NothingToCertifyError, refusal
from zerobell.protocol.planning._request import Request, request_of
from zerobell.protocol.planning._sizing import best_plan, rounds_needed, shortest_plan


def plan(
    expected: Behaviour | CountTable,
    *,
    game: str | Game = "chsh",
    kind: str | Kind = "global",
    rounds: int | float | None = None,
    bits: int | float | None = None,
    until_expansion: bool = False,
    soundness: float = 2e-12,
    abort_probability: float = 1e-3,
    margin: float | None = None,
    gamma: float | None = None,
    inputs: str | Inputs | None = None,
    settings: Sequence[float] | str | None = None,
    analysis: str | None = None,
    length: str | None = None,
    recycle_inputs: bool = False,
    tests: str | None = None,
    all_cells: bool = False,
    settings_bias: float | None = None,
    source_bias: float | None = None,
    extractor: str | None = None,
    nodes: int | None = None,
    progress: Progress = silent,
) -> Plan:
    """Return the proved plan that gives the expected device the most net bits.

    Args:
        expected: the honest device in its own labels. Counts are fitted to a quantum behaviour.
        game: a class, or a `Game` with your own expression or zero cells.
        kind: "local", "global" or "blind".
        rounds: the length of the run.
        bits: in place of `rounds`, find the fewest rounds that give so many output bits.
        until_expansion: in place of `rounds`, find about the fewest that give more than the inputs cost.
        soundness: the most that an accepted output may be from uniform and secret, weighted by acceptance.
        abort_probability: the most often that the expected device may abort.
        margin: the share of S − 2 that the device may lose and still pass. Without it, a plan from counts
            allows for their sampling error.
        gamma: the probability of a test, by default the best. At 1 the plan maximises the output.
        inputs: the generation inputs in the game's labels, by default the best.
        settings: score every round, and draw its inputs by two coins (the probabilities of x = 1 and y = 1),
            by the four probabilities of 00, 01, 10 and 11, or as is "best". Separated stations can draw only
            coins, of which "best-coins" finds the best.
        analysis: "geat" or "renyi". The default is "geat", unless another argument needs "renyi".
        length: "fixed" (the default), with a threshold, or "variable", where the score sets the length.
        recycle_inputs: hash the inputs too. They must then stay secret.
        tests: "counts" for Protocol 1's tests, the default where they apply, or "score" for one threshold.
        all_cells: let the GEAT's tradeoff use all 16 cells, as a Rényi factor always does.
        settings_bias: where every round is scored, how far each coin may be from its declared probability.
        source_bias: one source, each bit within so much of fair, draws the settings and the hash seed.
        extractor: the hash family, by default "toeplitz".
        nodes: the size of the quadrature, by default from 5 to 12, as the device needs.
        progress: called with a stage's name, its steps done, and its steps in all.

    Raises:
        NothingToCertifyError: if no plan has any output. It says what would help.
    """
    request = request_of(
        game=game,
        kind=kind,
        rounds=rounds,
        bits=bits,
        until_expansion=until_expansion,
        soundness=soundness,
        abort_probability=abort_probability,
        margin=margin,
        gamma=gamma,
        inputs=inputs,
        settings=settings,
        analysis=analysis,
        length=length,
        recycle_inputs=recycle_inputs,
        tests=tests,
        all_cells=all_cells,
        settings_bias=settings_bias,
        source_bias=source_bias,
        extractor=extractor,
        nodes=nodes,
    )
    expectation, forecaster = Expectation.of(expected, request), Forecaster()
    if expectation.counts is None:
        check_reachable(FullStatistics(expectation.behaviour))
    if (chsh := expectation.behaviour.chsh) <= 2 + 1e-9:
        raise NothingToCertifyError(
            f"Nothing can be certified: S = {chsh:.4f} does not exceed 2, so a classical device "
            "could give the same statistics, and no number of rounds helps. It needs less noise or loss."
        )
    if request.until_expansion and request.cannot_expand:
        raise refusal(request, expectation, None, progress)
    if request.seeks_rounds:
        bits, price = request.bits or 1, float(request.until_expansion)
        if found := shortest_plan(forecaster, expectation, request, bits, price, progress):
            return found[0]
        raise refusal(request, expectation, None, progress)
    if made := best_plan(forecaster, expectation, request, progress):
        return made
    needed = rounds_needed(forecaster, expectation, request, 0.0, progress)
    raise refusal(request, expectation, needed, progress)


def proved_plan(expected: Behaviour, request: Request) -> Plan:
    """Return the best plan for a request, even if it has no output."""
    expectation = Expectation.of(expected, request)
    return assembled(request, Forecaster().best(expectation, request, 0.0).design(silent), expectation)
