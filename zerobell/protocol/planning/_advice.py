"""What would give more: the reason for a refusal, a size that expands, and the best other analysis."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from zerobell import extractor
from zerobell._errors import RefusalError
from zerobell._progress import Progress, silent
from zerobell.bell import Behaviour, CountTable
from zerobell.protocol.core._plan import Plan
from zerobell.protocol.planning._expectation import Expectation
from zerobell.protocol.planning._forecast import Forecaster
from zerobell.protocol.planning._request import BEST, Request, request_of
from zerobell.protocol.planning._sizing import rounds_needed


class NothingToCertifyError(RefusalError):
    """No plan gives this device any output."""

    def __init__(self, message: str, rounds_needed: int | None = None) -> None:
        super().__init__(message)
        self.rounds_needed = rounds_needed
        """A number of rounds that does give some, or None if no number would."""


def in_short(rounds: int) -> str:
    """Return a round number as one would type it.

    >>> in_short(1_200_000)
    '1.2e6'
    """
    return f"{Decimal(rounds):.1e}".replace("e+", "e")


def refusal(request: Request, expectation: Expectation, needed: int | None) -> NothingToCertifyError:
    """Say why a request gives nothing, and what would help."""
    chsh = expectation.behaviour.chsh
    if request.bits is not None:
        sentences = [f"No run of up to 1e15 rounds gives {request.bits:,} bits at S = {chsh:.6g}."]
    else:
        sentences = [
            f"Nothing can be certified at this size: at S = {chsh:.6g}, {request.rounds:,} rounds give "
            "less entropy than the finite-size terms take.",
            f"It would need about {in_short(needed)} rounds."
            if needed
            else "No run of up to 1e15 rounds would do.",
        ]
    if expectation.is_uncertain(request) and chsh - 2 < 10 * expectation.chsh_error:
        sentences.append(
            f"The counts give S only to ± {expectation.chsh_error:.2g}, and a fixed length must allow for "
            "that. Count more trials, or trust the table with `margin=0`."
        )
    untried = ["`analysis='renyi'`"] * (request.analysis == "geat")
    untried += ["`length='variable'`"] * (not (request.variable or request.smooths or request.margin))
    untried += ["`gamma=1`"] * (request.gamma not in (None, 1) and request.inputs is None)
    sentences.append(f"What else helps: {', '.join([*untried, 'less noise', 'a larger `soundness`'])}.")
    return NothingToCertifyError(" ".join(sentences), needed)


def rounds_to_expand(
    expected: Behaviour | CountTable, *, progress: Progress = silent, **arguments: Any
) -> int | None:
    """Return a number of rounds at which `plan` with these arguments expands, or None if there is none."""
    request = request_of(**arguments)
    if request.all_test and request.settings == (0.5, 0.5) and not request.recycle_inputs:
        return None
    return rounds_needed(Forecaster(), Expectation.of(expected, request), request, 1.0, progress)


@dataclass(frozen=True)
class Alternative:
    """The arguments that would give more from the same rounds, and a low estimate of how much."""

    arguments: str
    output_bits: float
    net_rate: float


def best_alternative(made: Plan) -> Alternative | None:
    """Return the best Rényi plan that assumes no more than this GEAT plan does, if it clearly beats it."""
    if made.analysis != "geat":
        return None
    variable = extractor.family(made.extractor).two_universal
    choices: dict[str, Any] = {"length": "variable"} if variable else {"analysis": "renyi"}
    if made.gamma < 1:
        choices["settings"] = BEST
    request = request_of(
        game=made.game,
        kind=made.kind,
        rounds=made.rounds,
        soundness=made.soundness,
        gamma=1,
        settings_bias=made.settings_bias,
        extractor=made.extractor,
        **choices,
    )
    draft = Forecaster().search(Expectation.of(made.expected, request), request, 1.0)
    # The search bounds the rate from above, and a proof concedes a little of the entropy.
    conceded = 0.01 if made.expected.chsh > 2.1 else 0.04
    output = draft.output_rate - conceded * (draft.output_rate + draft.size_cost)
    net = output - draft.settings.entropy
    if output <= 0 or net < made.net_rate + 0.01 * made.output_bits / made.rounds:
        return None
    words = " ".join(f"`{name}={value!r}`" for name, value in choices.items())
    return Alternative(words, output * made.rounds, net)
