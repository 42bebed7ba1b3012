"""The planner's search: the best protocol against two-qubit strategies, before anything is proved."""

import math
from dataclasses import replace
from typing import Any

from threadpoolctl import threadpool_limits

from zerobell._progress import Progress, silent
from zerobell.bell import CELLS, Behaviour, Inputs, distinct_inputs
from zerobell.protocol._limits import MOST_ROUNDS
from zerobell.protocol.planning._geat_model import GeatModel
from zerobell.protocol.planning._optimiser import Optimiser, Optimum
from zerobell.protocol.planning._renyi_model import RenyiModel
from zerobell.protocol.planning._request import Request

# Where no protocol expands, input bits are counted for less and less, until one has any output.
_INPUT_PRICES = (1.0, 0.4, 0.1, 0.0)

# The proof gives a little less than the search, so an estimate of rounds errs on the high side.
_MARGIN = 1.12


class Forecaster:
    """Searches for one device, whose behaviour is given in the game's labels."""

    def __init__(self, behaviour: Behaviour, progress: Progress = silent) -> None:
        self._behaviour, self._progress, self._optimiser = behaviour, progress, Optimiser()

    def best(self, request: Request) -> Optimum:
        """Return the protocol with the most net bits, or failing any output, the one nearest to some."""
        self._progress("Choosing the protocol", 0, 0)
        for price in _INPUT_PRICES if request.gamma is None else (0.0,):
            best = self._over_inputs(request, price)
            if best.output_rate > 0:
                break
        return best

    def exceeds(self, request: Request, rate: float, *, price: float = 0.0) -> bool:
        """Return whether some protocol gives more than this many output bits a round or, at price 1, net."""
        return self._over_inputs(request, price, above=rate, enough=rate).value > rate

    def rounds_needed(self, request: Request, *, price: float = 0.0) -> int | None:
        """Estimate the fewest rounds that give any output or, at price 1, that expand. None if none do."""

        def enough(rounds: float) -> bool:
            return self.exceeds(replace(request, rounds=round(rounds)), 0.0, price=price)

        self._progress("Estimating the rounds needed", 0, 0)
        low, high = float(request.rounds), float(request.rounds)
        while low == high or not enough(high):
            if high >= MOST_ROUNDS:
                return None
            low, high = high, min(30 * high, MOST_ROUNDS)
        while high > 1.1 * low:
            middle = math.sqrt(low * high)
            low, high = (low, middle) if enough(middle) else (middle, high)
        unit = 10 ** max(0, math.floor(math.log10(_MARGIN * high)) - 1)
        return min(int(math.ceil(_MARGIN * high / unit) * unit), MOST_ROUNDS)

    def _candidates(self, request: Request) -> list[Inputs]:
        if request.inputs is not None or request.all_test:
            return [request.inputs or Inputs(0, 0)]
        table, game = self._behaviour.table, request.game
        tables = [table, game.expression, [float(cell in game.zeros) for cell in CELLS]]
        # The flattest outputs tend to win, and an early leader cuts the other searches short.
        return sorted(
            distinct_inputs(request.kind, tables, first=Inputs(0, 0)),
            key=lambda inputs: round(max(table[4 * inputs.position : 4 * inputs.position + 4]), 9),
        )

    def _over_inputs(self, request: Request, price: float, **limits: Any) -> Optimum:
        found: list[Optimum] = []
        with threadpool_limits(1, "blas"):
            for inputs in self._candidates(request):
                make = GeatModel if request.analysis == "geat" else RenyiModel
                found.append(
                    self._optimiser.best(make(request, self._behaviour.array, inputs, price), **limits)
                )
                limits["above"] = max(found[-1].value, limits.get("above", -math.inf))
                if found[-1].value >= limits.get("enough", math.inf):
                    break
        return max(found, key=lambda optimum: optimum.value)
