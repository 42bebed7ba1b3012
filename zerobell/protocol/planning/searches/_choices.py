"""The distributions of the settings among which a request lets the planner choose."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from zerobell.bell import CELLS, FAIR_COINS, Floats, Inputs, Kind, Settings, distinct_inputs
from zerobell.protocol.planning._request import BEST, CHOSEN, LEAST_GAMMA, Request
from zerobell.protocol.planning.searches._draft import rounded

_RAREST = math.log(LEAST_GAMMA)


class Choice(NamedTuple):
    """Distributions around one common setting, by up to three coordinates on a logarithmic scale."""

    at: Callable[[Floats, Callable[[float], float]], Settings]
    """Takes the coordinates, and a function that tidies each probability."""
    start: list[float]
    bounds: list[tuple[float, float]]

    @property
    def first(self) -> Settings:
        """Where a search begins."""
        return self.at(np.array(self.start), float)


def choices(request: Request, table: Floats, price: float) -> list[Choice]:
    """Return each choice, the likeliest first. `price` is what an input bit counts against an output bit."""
    # Too few tests at the start would lead the search to the protocol that claims nothing.
    # Where inputs are free, the slope towards rare tests fades, so a search must come from the common ones.
    cheap = price and not request.recycle_inputs
    rare = min(0.3, 3 * (40 / request.rounds) ** (1 / 3)) if cheap else 0.3
    if request.settings in CHOSEN:
        around = _any_four if request.settings == BEST and not request.settings_bias else _coins
        return [around(inputs, rare, request.settings_bias) for inputs in common_inputs(request, table)]
    assert not isinstance(request.settings, str)
    if request.all_test:
        return [_only(Settings(request.settings, request.settings_bias, one_source=request.one_source))]
    if request.gamma:
        return [_only(Settings(gamma=request.gamma, inputs=i)) for i in common_inputs(request, table)]
    spot_checks = [_spot_checks(inputs, rare) for inputs in common_inputs(request, table)]
    return spot_checks if cheap or request.inputs else [*spot_checks, _only(Settings())]


def common_inputs(request: Request, table: Floats) -> list[Inputs]:
    """Return the generation inputs worth comparing."""
    if request.inputs is not None:
        return [request.inputs]
    tables = [request.game.expression, [float(cell in request.game.zeros) for cell in CELLS]]
    # The GEAT sees a game without zero cells only through its value.
    if request.analysis != "geat" or request.all_cells or request.game.zeros:
        tables.append(table.tolist())
    # Where every round is scored, local randomness hashes both outputs.
    kind = Kind.GLOBAL if request.all_test else request.kind
    # The flattest outputs tend to win, and an early leader cuts the other searches short.
    return sorted(
        distinct_inputs(kind, tables, first=Inputs(0, 0)),
        key=lambda inputs: round(table[4 * inputs.position : 4 * inputs.position + 4].max(), 9),
    )


def rarer(request: Request, settings: Settings, by: float) -> Request:
    """Return the request for these settings, with all but the commonest made rarer by a factor."""
    if not settings.all_test:
        gamma = min(max(rounded(by * settings.gamma), LEAST_GAMMA), 0.9)
        return replace(request, gamma=gamma, inputs=settings.inputs)
    if len(settings.chances) == 2:
        # The rarest setting goes as the product of the two coins.
        lesser = [settings.bias + math.sqrt(by) * (min(p, 1 - p) - settings.bias) for p in settings.chances]
        pairs = zip(settings.chances, (min(rounded(p), 0.5) for p in lesser), strict=True)
        return replace(request, settings=tuple(q if p <= 0.5 else round(1 - q, 15) for p, q in pairs))
    common = int(np.argmax(settings.chances))
    others = [min(max(rounded(by * p), LEAST_GAMMA), 0.3) for p in np.delete(settings.chances, common)]
    return replace(request, settings=_completed(others, common))


def _only(settings: Settings) -> Choice:
    return Choice(lambda point, tidy: settings, [], [])


def _spot_checks(inputs: Inputs, gamma: float) -> Choice:
    def at(point: Floats, tidy: Callable[[float], float]) -> Settings:
        return Settings(FAIR_COINS, 0.0, tidy(float(expit(point[0]))), inputs)

    return Choice(at, [logit(gamma)], [(_RAREST, logit(0.9))])


def _any_four(common: Inputs, rare: float, bias: float) -> Choice:
    def at(point: Floats, tidy: Callable[[float], float]) -> Settings:
        odds = np.exp(point)
        return Settings(_completed([tidy(p) for p in (odds / (1 + odds.sum())).tolist()], common.position))

    return Choice(at, [math.log(rare / 4)] * 3, [(_RAREST, 1.0)] * 3)


def _completed(others: list[float], position: int) -> tuple[float, ...]:
    return (*others[:position], round(1 - math.fsum(others), 15), *others[position:])


def _coins(common: Inputs, rare: float, bias: float) -> Choice:
    def at(point: Floats, tidy: Callable[[float], float]) -> Settings:
        lesser = [bias + tidy((1 - 2 * bias) * float(expit(odds))) for odds in point]
        return Settings(
            tuple(round(abs(usual - p), 15) for usual, p in zip(common, lesser, strict=True)), bias
        )

    return Choice(at, [logit(min(0.4, math.sqrt(rare)))] * 2, [(_RAREST / 2, 0.5)] * 2)
