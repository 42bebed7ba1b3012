"""Whether a record's settings and test flags could have been drawn at random.

No data can prove that they were. These checks catch the usual slips: batches, cycles, a fixed list played
twice, the wrong bias or γ. Each counts the hits of a rule that guesses from the past alone, so its bound
holds even where the bias changes from round to round. They never look at outcomes, so a refusal tells
nothing of the bits.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from zerobell.lab.reading import Bytes, Record

FALSE_ALARM = 1e-9
"""Truly random settings and flags are refused at most this often."""

_LAGS = 64
_WINDOW = 512
_GAP_QUANTILES = (0.15, 0.5, 0.9)


@dataclass(frozen=True)
class Finding:
    """The least likely thing that a family of checks saw."""

    p_value: float
    """A bound on the chance of anything so unlikely from a random source, over all the family's checks."""
    text: str


def _excess(hits: int, trials: int, chance: float) -> float:
    """Return Chernoff's bound on the log of the chance of so many hits, if each has at most `chance`."""
    if hits <= trials * chance:
        return 0.0
    if chance <= 0:
        return -math.inf
    misses = trials - hits
    surprise = hits * math.log(hits / (trials * chance))
    return -surprise - (misses * math.log(misses / (trials * (1 - chance))) if misses else 0.0)


def _either_way(hits: int, trials: int, least: float, most: float) -> float:
    return math.log(2) + min(_excess(hits, trials, most), _excess(trials - hits, trials, 1 - least))


def _least_likely(checks: list[tuple[float, str]], tries: int = 1) -> Finding:
    log_p, text = min(checks, key=lambda check: check[0])
    return Finding(math.exp(min(0.0, log_p + math.log(len(checks) * tries))), text)


def _packed(tests: Record, name: str) -> Bytes:
    return np.concatenate([np.packbits(getattr(block, name)) for block in tests.blocks()])


def setting_bias(tests: Record, bias: float) -> tuple[float, Finding]:
    """Return how far a party's share of setting 1 lies from 1/2 at most, and whether `bias` explains it."""
    by_setting = tests.tally()[1].reshape(2, 2, 4).sum(axis=2)
    ones, n = {"x": int(by_setting[1].sum()), "y": int(by_setting[:, 1].sum())}, tests.rounds
    checks = [
        (_either_way(count, n, 0.5 - bias, 0.5 + bias), f"{name} is 1 in {count / n:.3%} of the tests")
        for name, count in ones.items()
    ]
    return max(abs(count / n - 0.5) for count in ones.values()), _least_likely(checks)


def setting_patterns(tests: Record, bias: float) -> Finding:
    """Look for settings that follow from earlier ones, or from the other party's."""
    packed = {name: _packed(tests, name) for name in "xy"}
    checks = [*_echoes(packed, tests.rounds, bias)]
    checks += [_recurrence(name, bits, tests.rounds, bias) for name, bits in packed.items()]
    return _least_likely(checks)


def _echoes(packed: dict[str, Bytes], rounds: int, bias: float) -> Iterator[tuple[float, str]]:
    # As one integer with the first round highest, a column meets its past by a shift.
    whole = {name: int.from_bytes(bits.data) >> (-rounds % 8) for name, bits in packed.items()}
    pairs = [("x", "y", 0), ("x", "y", 1), ("y", "x", 1)]
    pairs += [(name, name, lag) for lag in range(1, _LAGS + 1) for name in "xy"]
    for name, earlier, lag in pairs:
        if (trials := rounds - lag) > 0:
            unmatched = (whole[name] >> trials).bit_count()
            same = trials - (whole[name] ^ (whole[earlier] >> lag)).bit_count() + unmatched
            when = {0: "", 1: " of the test before"}.get(lag, f" of {lag} tests before")
            text = f"{name} equals the {earlier}{when} in {same / trials:.2%} of the tests"
            if (name, lag) == (earlier, 1) and same > 0.75 * trials:
                # A cycle of batches matches still better at its period, but this is the news.
                yield _either_way(same, trials, 0.5 - bias, 0.5 + bias), f"they ran in batches: {text}"
                if _excess(same, trials, 0.5 + bias) < 2 * math.log(FALSE_ALARM):
                    return
            else:
                yield _either_way(same, trials, 0.5 - bias, 0.5 + bias), text


def _recurrence(name: str, packed: Bytes, rounds: int, bias: float) -> tuple[float, str]:
    """Look for the opening settings further on, which shows a cycle of any length."""
    if rounds >= 2 * _WINDOW:
        opening, whole = np.unpackbits(packed[: _WINDOW // 8 + 1]), packed[: rounds // 8].tobytes()
        for shift in range(8):
            if (place := whole.find(np.packbits(opening[shift:][:_WINDOW]).tobytes(), 1)) > 0:
                text = f"the opening values of {name} come again {8 * place - shift:,} tests later"
                return math.log(rounds) + _WINDOW * math.log(0.5 + bias), text
    return 0.0, "no pattern"


def flag_patterns(record: Record, gamma: float) -> Finding:
    """Check that each round could have been a test with probability γ, whatever came before."""
    limits = [max(1, math.floor(math.log1p(-share) / math.log1p(-gamma))) for share in _GAP_QUANTILES]
    tests, repeats, short = 0, 0, np.zeros(len(limits), int)
    last_place, last_gap = -1, 0
    for block in record.blocks():
        if (places := np.flatnonzero(block.test)).size:
            gaps = np.diff(places, prepend=last_place)
            tests += gaps.size
            repeats += int(np.count_nonzero(np.diff(gaps, prepend=last_gap) == 0))
            short += [np.count_nonzero(gaps <= limit) for limit in limits]
            last_place, last_gap = int(places[-1]), int(gaps[-1])
        last_place -= len(block.test)
    rounds = record.rounds
    share = (
        f"{tests:,} of {rounds:,} rounds are tests, where γ = {gamma:.4g} gives about {gamma * rounds:,.0f}"
    )
    count = _least_likely([(_either_way(tests, rounds, gamma, gamma), share)], tries=2)
    if count.p_value < FALSE_ALARM or not tests:
        return count
    # The gaps are geometric, and no length is likelier than γ.
    checks = [(_excess(repeats, tests, gamma), f"{repeats / tests:.1%} of gaps repeat the one before")]
    for limit, hits in zip(limits, short.tolist(), strict=True):
        chance = -math.expm1(limit * math.log1p(-gamma))
        text = f"{hits / tests:.1%} of gaps are of {limit:,} rounds or fewer, where chance gives {chance:.1%}"
        checks.append((_either_way(hits, tests, chance, chance), text))
    # The number of gaps is itself random, so the bound must hold for every number that it could be.
    spacing = _least_likely(checks, tries=2 * rounds)
    if count.p_value <= spacing.p_value:
        return count
    return Finding(spacing.p_value, f"the tests are not randomly spaced: {spacing.text}")
