"""The paper's finite rates as printed, with its scan over γ, β and ν′. None of this is sound."""

from dataclasses import dataclass

import numpy as np

from zerobell import bell
from zerobell.bell import Floats
from zerobell.certification.paper import (
    TSIRELSON_WIN,
    printed_acceptance,
    printed_net_rate,
    printed_third_term,
)
from zerobell.figures._exhibit import Row
from zerobell.figures._points import RatePoint, best_value

WIN_TOLERANCE = 1e-4

_GAMMAS = np.geomspace(1e-5, 0.5, 120)[None, :, None]
_PIVOTS = np.linspace(0, 1, 21)[None, None, :]


@dataclass(frozen=True)
class PrintedProtocol:
    """Protocol 1 for a game's ideal device, at the paper's tolerances."""

    game: str
    kind: str
    zero_tolerance: float

    @property
    def _span(self) -> float:
        """The range of the expression, over which a win rate runs from 0 to 1."""
        return float(np.ptp(np.reshape(bell.game(self.game).expression, (4, 4)), axis=1).sum())

    @property
    def point(self) -> RatePoint:
        """The rate that supplies h and λ."""
        value = round(best_value(self.game) - WIN_TOLERANCE * self._span, 10)
        return RatePoint(self.game, self.kind, value, self.zero_tolerance, 8)

    def scan(self, found: Row, rounds: float, betas: Floats) -> list[Row]:
        """Return the printed rate at each β, with its γ and ν′, given the answer to `point`.

        As printed, the third term of Δ is a gain that grows without limit, so the rate has no maximum.
        The parameters are therefore ranked by `merit`, which charges that term as the GEAT does.
        """
        best_win = 0.5 + best_value(self.game) / self._span if self.game == "wbc" else TSIRELSON_WIN
        slope, beta = found["slope"] * self._span, betas[:, None, None]
        acceptance = printed_acceptance(
            rounds, WIN_TOLERANCE, self.zero_tolerance, len(bell.game(self.game).zeros)
        )
        rates = printed_net_rate(
            found["rate"],
            slope,
            rounds=rounds,
            gamma=_GAMMAS,
            beta=beta,
            pivot=_PIVOTS,
            acceptance=acceptance,
            best_win=best_win,
        )
        merits = rates - 2 * printed_third_term(slope, _GAMMAS, beta, _PIVOTS, best_win)
        chosen = [np.unravel_index(merit.argmax(), merit.shape) for merit in merits]
        return [
            {
                "beta": float(betas[index]),
                "gamma": float(_GAMMAS[0, gamma, 0]),
                "nu_prime": float(_PIVOTS[0, 0, pivot]),
                "net_rate": float(rates[index, gamma, pivot]),
                "merit": float(merits[index, gamma, pivot]),
            }
            for index, (gamma, pivot) in enumerate(chosen)
        ]
