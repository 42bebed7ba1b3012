"""Whether a record's settings and test flags could have been drawn at random.

No data can prove that they were. These checks catch the usual slips: batches, cycles, a fixed list played
twice, the wrong bias or γ. Each counts the hits of a rule that guesses from the past alone, so its bound
holds even where the bias changes from round to round. They never look at outcomes, so a refusal tells
nothing of the bits.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, partial
from itertools import product

import numpy as np
from numpy.typing import NDArray

from zerobell.bell import Floats, Rounds, Settings
from zerobell.protocol.rounds.checks._tallies import LAGS, WINDOW, Coin, Gaps

FALSE_ALARM = 1e-9
"""Truly random settings and flags are refused at most this often."""

_GAP_QUANTILES = (0.15, 0.5, 0.9)

Integers = NDArray[np.int64]
Check = tuple[float, str]
"""The log of a p-value, and what was seen."""


@dataclass(frozen=True)
class Finding:
    """The least likely thing that a family of checks saw."""

    p_value: float
    """A bound on the chance of anything so unlikely from a random source, over all the family's checks."""
    text: str


def log_chance_of_excess(hits: int, trials: int, chance: float) -> float:
    """Return Chernoff's bound on the log of the chance of so many hits, if each has at most `chance`."""
    if hits <= trials * chance:
        return 0.0
    if chance <= 0:
        return -math.inf
    misses = trials - hits
    surprise = hits * math.log(hits / (trials * chance))
    return -surprise - (misses * math.log(misses / (trials * (1 - chance))) if misses else 0.0)


def _either_way(hits: int, trials: int, least: float, most: float) -> float:
    return math.log(2) + min(
        log_chance_of_excess(hits, trials, most), log_chance_of_excess(trials - hits, trials, 1 - least)
    )


def _least_likely(checks: list[Check], tries: int = 1) -> Finding:
    log_p, text = min(checks, key=lambda check: check[0])
    return Finding(math.exp(min(0.0, log_p + math.log(len(checks) * tries))), text)


def imbalance(drawn: Integers, settings: Settings) -> Finding:
    """Check that the numbers of tests at each [x, y] are about what the declared settings give."""
    tests, tables = int(drawn.sum()), _tables(settings)
    events = [
        ("x is 1", drawn[1].sum(), _chance_of_one(tables, "x")),
        ("y is 1", drawn[:, 1].sum(), _chance_of_one(tables, "y")),
    ]
    if len(settings.chances) == 4:
        events.append(("x and y are both 1", drawn[1, 1], (tables[0, 1, 1], tables[0, 1, 1])))
    checks = [
        (_either_way(int(hits), tests, *chances), f"{event} in {hits / max(tests, 1):.3%} of the tests")
        for event, hits, chances in events
    ]
    return _least_likely(checks)


class DrawChecks:
    """Checks on the settings and flags of the rounds added so far, in bounded memory.

    Each p-value holds for one look. To look again and again, compare the k-th with FALSE_ALARM/(k(k + 1)).
    """

    def __init__(self) -> None:
        self.rounds = 0
        self._coins = {"x": Coin(), "y": Coin()}
        self._crossed = {("y", "x", 0): 0, ("x", "y", 1): 0, ("y", "x", 1): 0}
        self._gaps = Gaps()

    def add(self, batch: Rounds) -> None:
        """Take the next rounds."""
        self.rounds += len(batch)
        self._gaps.add(batch.flags)
        bits = {"x": batch.settings >> np.uint8(1), "y": batch.settings & np.uint8(1)}
        for name, other, lag in self._crossed:
            earlier = np.concatenate([self._coins[other].latest[WINDOW - lag :], bits[other]])
            self._crossed[name, other, lag] += int(np.count_nonzero(bits[name] & earlier[: len(bits[name])]))
        for name, coin in self._coins.items():
            coin.add(bits[name])

    @property
    def tests(self) -> int:
        """The number of test rounds."""
        return self._coins["x"].size

    @property
    def coins(self) -> tuple[float, float]:
        """The shares of the tests that have x = 1, and y = 1."""
        x, y = (coin.ones / max(coin.size, 1) for coin in self._coins.values())
        return x, y

    def balance(self, settings: Settings) -> Finding:
        """Check that the settings come about as often as declared."""
        return imbalance(self._pairs("y", "x", 0), settings)

    def patterns(self, settings: Settings | None) -> Finding:
        """Look for settings that follow from earlier ones, or from the other party's.

        Without `settings` the record's own shares are taken, so that a steady bias is no pattern.
        """
        tables = _tables(settings) if settings else self._pairs("y", "x", 0)[None].astype(float) + 0.5
        fair = settings is not None and settings.fair
        checks = [*self._echoes(tables, fair)]
        for name, coin in self._coins.items():
            if coin.recurs is None:
                checks.append((0.0, "no pattern"))
                continue
            least, most = _chance_of_one(tables, name)
            log_p = math.log(self.tests) + WINDOW * math.log(max(most, 1 - least))
            checks.append((log_p, f"the opening values of {name} come again {coin.recurs:,} tests later"))
        return _least_likely(checks)

    def flags(self, gamma: float) -> Finding:
        """Check that each round could have been a test with probability γ, whatever came before."""
        rounds, tests = self.rounds, self.tests
        expected = f"where γ = {gamma:.4g} gives about {gamma * rounds:,.0f}"
        share = f"{tests:,} of {rounds:,} rounds are tests, {expected}"
        count = _least_likely([(_either_way(tests, rounds, gamma, gamma), share)], tries=2)
        if count.p_value < FALSE_ALARM or not tests or gamma == 1:
            return count
        # The gaps are geometric, and no length is likelier than γ.
        repeats = self._gaps.repeats
        checks = [
            (
                log_chance_of_excess(repeats, tests, gamma),
                f"{repeats / tests:.1%} of gaps repeat the one before",
            )
        ]
        for quantile in _GAP_QUANTILES:
            digits = max(1, round(math.log2(1 + math.log1p(-quantile) / math.log1p(-gamma))))
            limit, hits = 2**digits - 1, self._gaps.shorter(digits)
            chance = -math.expm1(limit * math.log1p(-gamma))
            text = f"{hits / tests:.1%} of gaps are at most {limit:,} rounds, where chance gives {chance:.1%}"
            checks.append((_either_way(hits, tests, chance, chance), text))
        # The number of gaps is itself random, so the bound must hold for every number that it could be.
        spacing = _least_likely(checks, tries=2 * rounds)
        if count.p_value <= spacing.p_value:
            return count
        return Finding(spacing.p_value, f"the tests are not randomly spaced: {spacing.text}")

    def _pairs(self, name: str, other: str, lag: int) -> Integers:
        """Count the tests by the value of `other` so many tests before, and then by that of `name`."""
        later, earlier = self._coins[name], self._coins[other]
        both = later.both[lag - 1] if name == other else self._crossed[name, other, lag]
        second = later.ones - np.count_nonzero(later.opening[:lag]) - both
        first = earlier.ones - np.count_nonzero(earlier.latest[WINDOW - lag :]) - both
        return np.array([[self.tests - lag - first - second - both, second], [first, both]], np.int64)

    def _echoes(self, tables: Floats, fair: bool) -> Iterator[Check]:
        own = [(name, name, lag) for lag, name in product(range(1, LAGS + 1), "xy")]
        chance_of_one = cache(partial(_chance_of_one, tables))
        for name, other, lag in [*self._crossed, *own]:
            if (trials := self.tests - lag) <= 0:
                continue
            pairs = self._pairs(name, other, lag)
            same, when = (
                int(pairs.trace()),
                {0: "", 1: " of the test before"}.get(lag, f" of {lag} tests before"),
            )
            text = f"{name} equals the {other}{when}" if lag else "x equals the y"
            text += f" in {same / trials:.2%} of the tests"
            if fair:
                log_p = _either_way(same, trials, *chance_of_one(name))
            else:
                # How many tests follow each value is itself random, and every number is paid for.
                log_p = math.log(2 * trials) + min(
                    _either_way(ones, zeros + ones, *chance_of_one(name, None if lag else value))
                    for value, (zeros, ones) in enumerate(pairs.tolist())
                )
            if (name, lag) == (other, 1) and trials - same <= _changes_by_chance(pairs) / 2:
                # A cycle of batches matches still better at its period, but this is the news.
                yield log_p, f"they ran in batches: {text}"
                if log_p < 2 * math.log(FALSE_ALARM):
                    return
            else:
                yield log_p, text


def _tables(settings: Settings) -> Floats:
    return np.array(settings.extremes, float).reshape(-1, 2, 2)


def _chance_of_one(tables: Floats, name: str, x: int | None = None) -> tuple[float, float]:
    """Return the least and the most probability of input 1 over some tables [x, y], perhaps given x."""
    weights = tables.sum(axis=2 if name == "x" else 1) if x is None else tables[:, x]
    chances = weights[:, 1] / weights.sum(axis=1)
    return float(chances.min()), float(chances.max())


def _changes_by_chance(pairs: Integers) -> float:
    share = pairs[1].sum() / pairs.sum()
    return float(2 * share * (1 - share) * pairs.sum())
