"""From an expected device to a proved plan."""

from collections.abc import Callable
from decimal import Decimal
from typing import Any

import numpy as np

from zerobell import bell
from zerobell._errors import InputError, RefusalError
from zerobell._progress import Progress, silent
from zerobell.bell import Behaviour, CountTable, Game, Inputs, Kind, Relabelling
from zerobell.certification import nearest_quantum
from zerobell.certification.proof import FullStatistics, Level
from zerobell.certification.relaxation import LEVELS, Size, check_reachable, quadrature_loss
from zerobell.protocol import _round_results
from zerobell.protocol._abort import AbortTest
from zerobell.protocol._plan import Plan
from zerobell.protocol.planning._forecast import Forecaster
from zerobell.protocol.planning._model import Design, split_soundness
from zerobell.protocol.planning._optimiser import Optimum
from zerobell.protocol.planning._request import Request

_WEAK = 0.1
"""The output bits a round below which the relaxation's own error begins to matter."""


class NothingToCertifyError(RefusalError):
    """No plan gives this device any output."""

    def __init__(self, message: str, rounds_needed: int | None = None) -> None:
        super().__init__(message)
        self.rounds_needed = rounds_needed
        """About how many rounds would give some, or None if no number would."""


def plan(
    expected: Behaviour | CountTable,
    *,
    game: str | Game = "chsh",
    kind: str | Kind = "global",
    rounds: int | float,
    soundness: float = 2e-12,
    abort_probability: float = 1e-3,
    gamma: float | None = None,
    inputs: str | Inputs | None = None,
    analysis: str = "geat",
    tests: str | None = None,
    all_cells: bool = False,
    settings_bias: float = 0.0,
    extractor: str = "toeplitz",
    nodes: int | None = None,
    progress: Progress = silent,
) -> Plan:
    """Return the proved plan that gives the expected device the most net bits.

    Args:
        expected: the honest device in its own labels. Counts are fitted to a quantum behaviour.
        game: a class, or a `Game` with your own expression or zero cells.
        kind: "local", "global" or "blind".
        rounds: the length of the run.
        soundness: the most that an accepted output may be from uniform and secret, weighted by acceptance.
        abort_probability: the most often that the expected device may abort.
        gamma: the probability of a test, by default the best. At 1 the plan maximises the output.
        inputs: the generation inputs in the game's labels, by default the best.
        analysis: "geat" or "renyi".
        tests: "counts" for Protocol 1's tests, the default where they apply, or "score" for one threshold.
        all_cells: let the GEAT's tradeoff use all 16 cells, as a Rényi factor always does.
        settings_bias: for all-test plans, how far from 1/2 each input's probability may be.
        extractor: the hash family.
        nodes: the size of the quadrature, by default 8, or 12 for a weak violation.
        progress: called with a stage's name, its steps done, and its steps in all.

    Raises:
        NothingToCertifyError: if no plan has any output. It says what would help.
    """
    request = request_of(
        game=game,
        kind=kind,
        rounds=rounds,
        soundness=soundness,
        abort_probability=abort_probability,
        gamma=gamma,
        inputs=inputs,
        analysis=analysis,
        tests=tests,
        all_cells=all_cells,
        settings_bias=settings_bias,
        extractor=extractor,
        nodes=nodes,
    )
    behaviour, relabelling = _prepared(expected, request.game)
    if not isinstance(expected, CountTable):
        check_reachable(FullStatistics(behaviour))
    if behaviour.chsh <= 2 + 1e-9:
        raise NothingToCertifyError(
            f"Nothing can be certified: S = {behaviour.chsh:.4f} does not exceed 2, so a classical device "
            "could give the same statistics, and no number of rounds helps. It needs less noise or loss."
        )
    forecaster = Forecaster(relabelling.apply(behaviour), progress)
    best = forecaster.best(request)
    if best.output_rate > 0:
        digest = expected.digest if isinstance(expected, CountTable) else None
        proved = _proved(
            best, lambda design: _assembled(request, design, behaviour, relabelling, digest), progress
        )
        if proved.output_bits > 0:
            return proved
    raise _refusal(request, behaviour, forecaster)


def request_of(
    *, game: str | Game = "chsh", kind: str | Kind = "global", rounds: float, **rest: Any
) -> Request:
    """Check the arguments of `plan`, without planning."""
    if rest.get("inputs") is not None:
        rest["inputs"] = Inputs.of(rest["inputs"])
    if rest.get("gamma") is not None:
        rest["gamma"] = float(rest["gamma"])
    if not (abs(rounds) < 1e300 and rounds == int(rounds)):
        raise InputError(f"`rounds` must be a whole number. It is {rounds}.")
    return Request(game=bell.game(game), kind=Kind(kind), rounds=int(rounds), **rest)


def renyi_gives_more(made: Plan) -> bool:
    """Return whether the search finds a Rényi factor that clearly beats this plan's GEAT."""
    if made.analysis != "geat" or made.kind is Kind.BLIND:
        return False
    request = Request(
        game=made.game,
        kind=made.kind,
        rounds=made.rounds,
        soundness=made.soundness,
        abort_probability=min(max(made.abort_probability, 1e-200), 0.5),
        gamma=made.gamma,
        inputs=made.certificate.claim.inputs,
        analysis="renyi",
        settings_bias=made.settings_bias,
    )
    return Forecaster(made.relabelling.apply(made.expected)).exceeds(
        request, 1.01 * made.output_bits / made.rounds
    )


def _prepared(expected: Behaviour | CountTable, game: Game) -> tuple[Behaviour, Relabelling]:
    if not isinstance(expected, Behaviour | CountTable):
        raise InputError(
            f"plan needs a Behaviour, such as device.behaviour, or a CountTable, not {expected!r}."
        )
    behaviour = nearest_quantum(expected) if isinstance(expected, CountTable) else expected
    return behaviour, Relabelling.best(behaviour, game)


def _proved(best: Optimum, assemble: Callable[[Design], Plan], progress: Progress) -> Plan:
    """Prove the optimum, and try harder for as long as the proof falls well short of the search.

    The relaxation concedes a little at strongly entangled strategies. Paid from the constant, that can
    wipe out a weak violation. Shrinking the claim by a share s frees nearly s bits there, and costs only
    s of the yield. What remains after that takes more words.
    """
    model, weak = best.model, best.output_rate < _WEAK
    nodes = model.request.nodes or (12 if weak else 8)
    smallest, *larger = LEVELS[model.request.kind]

    def attempt(share: float, level: Level) -> Plan:
        point = np.array([*best.point[:2], *((1 - share) * best.point[2:])])
        return assemble(model.design(point, Size(nodes, level), progress))

    def loss() -> float:
        return (1 - share) * best.output_rate - float(proved.entropy_bound) / model.rounds

    share, proved, bearable = 0.0, attempt(0.0, smallest), 0.02 * best.output_rate
    for _ in range(3 if weak else 0):
        if loss() < bearable:
            break
        more = min(share + 1.5 * loss(), 0.5)
        shrunken = attempt(more, smallest)
        if shrunken.entropy_bound <= proved.entropy_bound:
            break
        share, proved = more, shrunken
    for level in larger:
        if loss() > bearable + quadrature_loss(nodes):
            proved = max(proved, attempt(share, level), key=lambda made: made.entropy_bound)
    return proved


def _assembled(
    request: Request, design: Design, behaviour: Behaviour, relabelling: Relabelling, digest: str | None
) -> Plan:
    """Turn the design's checks into the device's labels, and give each its threshold."""
    device_inputs = relabelling.inputs(design.certificate.claim.inputs or Inputs(0, 0))
    results = len(design.checks[0].weights)
    positions = _round_results.game_positions(relabelling, device_inputs, results)
    chances = _round_results.distributions(
        behaviour.array, design.gamma, device_inputs, request.settings_bias, results
    )
    # A test's threshold costs its price times its deviation, and the dearest tests get most of the risk.
    costs = np.array(
        [c.price * np.sqrt(chances[0] @ c.weights[positions] ** 2) + 1e-300 for c in design.checks]
    )
    costs = costs / costs.sum() + 0.01
    risks = request.abort_probability * (1 - 1e-9) * costs / costs.sum()
    tests = tuple(
        AbortTest.passed_by(
            request.rounds,
            chances,
            risk,
            name=check.name,
            weights=check.weights[positions],
            at_least=check.at_least,
            price=check.price,
        )
        for check, risk in zip(design.checks, risks, strict=True)
    )
    smoothness, extractor_error = split_soundness(request.soundness, design.beta)
    return Plan(
        rounds=request.rounds,
        gamma=design.gamma,
        game=request.game,
        relabelling=relabelling,
        expected=behaviour,
        fitted_digest=digest,
        tests=tests,
        certificate=design.certificate,
        beta=design.beta,
        no_test_score=design.no_test_score,
        soundness=request.soundness,
        smoothness=smoothness,
        extractor=request.extractor,
        extractor_error=extractor_error,
    )


def _refusal(request: Request, behaviour: Behaviour, forecaster: Forecaster) -> NothingToCertifyError:
    needed = forecaster.rounds_needed(request)
    sentences = [
        f"Nothing can be certified at this size: at S = {behaviour.chsh:.6g}, {request.rounds:,} rounds give "
        "less entropy than the finite-size terms take.",
        "No run of up to 1e15 rounds would do."
        if needed is None
        else f"It would need about {Decimal(needed):.1e} rounds.".replace("e+", "e"),
    ]
    untried = ["`analysis='renyi'`"] * (request.analysis == "geat" and request.kind is not Kind.BLIND)
    untried += ["`gamma=1`"] * (not request.all_test)
    sentences.append(f"What else helps: {', '.join([*untried, 'less noise', 'a larger `soundness`'])}.")
    return NothingToCertifyError(" ".join(sentences), needed)
