"""What would give more: a size that expands, and the best other analysis."""

from dataclasses import dataclass
from typing import Any

from zerobell import extractor
from zerobell._progress import Progress, silent
from zerobell.bell import Behaviour, CountTable
from zerobell.protocol.core.plans._plan import Plan
from zerobell.protocol.planning._expectation import Expectation
from zerobell.protocol.planning._forecast import Forecaster
from zerobell.protocol.planning._request import BEST, request_of
from zerobell.protocol.planning._sizing import rounds_needed


def rounds_to_expand(
    expected: Behaviour | CountTable, *, progress: Progress = silent, **arguments: Any
) -> int | None:
    """Return a number of rounds at which `plan` with these arguments expands, or None if there is none."""
    request = request_of(**arguments)
    if request.cannot_expand:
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
