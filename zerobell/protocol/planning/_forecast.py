"""The planner's search: the best protocol against two-qubit strategies, before anything is proved."""

import math
from collections.abc import Iterator
from dataclasses import replace

from zerobell.bell import FAIR_COINS, Behaviour, Floats
from zerobell.certification.solvers import one_blas_thread
from zerobell.protocol.core.plans._limits import MOST_ROUNDS
from zerobell.protocol.planning._expectation import Expectation
from zerobell.protocol.planning._request import CHOSEN, Request
from zerobell.protocol.planning.searches._choices import choices, rarer
from zerobell.protocol.planning.searches._draft import Draft, net_rate
from zerobell.protocol.planning.searches._geat_search import GeatSearch
from zerobell.protocol.planning.searches._renyi_search import RenyiSearch

_LEAN = 0.015
"""The share of its entropy that the leanest protocol keeps as output."""


class Forecaster:
    """Keeps what one search has learned for the next. A `handicap` is what the proof is known to lose."""

    def __init__(self) -> None:
        self._geat, self._renyi = GeatSearch(), RenyiSearch()
        self._fair = RenyiSearch()
        """Its pool is its own, so that it finds just what a request for fair coins would."""

    def search(self, expectation: Expectation, request: Request, price: float) -> Draft:
        """Return the protocol with the most output less `price` times its inputs."""
        with one_blas_thread():
            method = self._geat if request.analysis == "geat" else self._renyi
            table = expectation.table(request)
            found = method.best(request, table, price)
            # The search among settings is local, and may stop short of fair coins. Those cost 2 bits a round,
            # and give at most 2, or 4 with their inputs recycled.
            if request.settings in CHOSEN and net_rate(found, price) < 2 * (
                1 + request.recycle_inputs - price
            ):
                fair = self._fair.best(replace(request, settings=FAIR_COINS), table, price)
                return max(fair, found, key=lambda draft: net_rate(draft, price))
            return found

    def forecast(self, behaviour: Behaviour, request: Request, *, price: float = 1.0) -> tuple[float, Floats]:
        """Return the unproved output less `price` times the inputs, per round, and its slope in each cell."""
        expectation = Expectation.of(behaviour, request)
        draft = self.search(expectation, request, price)
        return net_rate(draft, price), draft.slope[expectation.relabelling.positions]

    def best(self, expectation: Expectation, request: Request, handicap: float = 0.0) -> Draft:
        """Return the protocol with the most net bits among those with any output, or else the nearest."""
        found = self.search(expectation, request, 1.0)
        if not request.open_settings or net_rate(found) > handicap:
            return found
        rivals = [found]
        if not request.recycle_inputs:
            rivals += self._leaner(expectation, request, handicap)
            if request.inputs is None:
                rivals.append(self.search(expectation, replace(request, gamma=1.0, settings=FAIR_COINS), 0.0))
        useful = [d for d in rivals if d.output_rate > handicap + _LEAN / 2 * d.size_cost]
        return max(useful, key=net_rate) if useful else self.search(expectation, request, 0.0)

    def _leaner(self, expectation: Expectation, request: Request, handicap: float) -> Iterator[Draft]:
        """Where none expands, the least loss is with as few tests as still leave an output.

        The finite-size terms go as 1/γ, so each step takes γ to where they would use up the entropy. Each
        further common setting starts there, and goes on only if it has output to spare.
        """
        rarity = 1.0
        for number, choice in enumerate(choices(request, expectation.table(request), 1.0)):
            asked = None
            for step in range(10):
                if asked == (asked := rarer(request, choice.first, rarity)):
                    break
                yield (draft := self.search(expectation, asked, 0.0))
                spare = draft.output_rate - handicap - _LEAN * draft.size_cost
                by = draft.size_cost / max(draft.size_cost + spare, draft.size_cost / 10)
                if abs(by - 1) < _LEAN / 2 or (number and not step and by > 1):
                    break
                rarity *= by

    def shortest(
        self, expectation: Expectation, request: Request, bits: int, price: float, handicap: float = 0.0
    ) -> tuple[Request, Draft] | None:
        """Return about the fewest rounds whose output, less `price` times the inputs, is so many bits.

        The finite-size terms go as 1/n, so each step takes n to where the same protocol would just do.
        """
        low, high, found = 0.5, math.inf, None
        for _ in range(30):
            draft, rounds = self.search(expectation, request, price), request.rounds
            gain = net_rate(draft, price) - handicap + draft.size_cost
            wanted = (bits + draft.size_cost * rounds) / gain if gain > 0 else math.inf
            if wanted <= rounds:
                high, found = rounds, (request, draft)
            else:
                low = rounds
            if high < 1.03 * max(low, wanted if rounds == high else 0) + 1 or low >= MOST_ROUNDS:
                break
            wanted = min(1.01 * wanted, 100 * rounds, MOST_ROUNDS)
            request = replace(
                request, rounds=math.ceil(wanted if low < wanted < high else math.sqrt(low * high))
            )
        return found
