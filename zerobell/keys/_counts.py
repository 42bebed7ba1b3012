"""The scored rounds' counts, which are all that Bob announces of his outputs, and rounds that have them."""

import math
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from itertools import accumulate, pairwise

import numpy as np

from zerobell._errors import RefusalError
from zerobell.bell import Bytes, Rounds
from zerobell.bell.links import KEY_CLASS, KEY_SETTING
from zerobell.protocol import Plan
from zerobell.protocol.rounds import Recorded

RESULTS = 18
_BATCH = 2**18


def sifted(plan: Plan, x: Bytes, y: Bytes) -> tuple[np.ndarray, Bytes]:
    """Return whether each round is scored, and the classes of those that are."""
    assert plan.key
    kept = (y != KEY_SETTING) | (x == plan.link.x)
    if not (plan.key.own_settings or kept.all()):
        raise RefusalError(
            f"No key: round {kept.argmin() + 1:,} has y = 2 and x = {1 - plan.link.x}, which a shared test "
            "flag never gives. The records are out of step or, if each station draws its own, plan with "
            "`settings`."
        )
    if not kept.any():
        raise RefusalError("No key: no round is left once the settings are compared.")
    return kept, np.where(y == KEY_SETTING, np.uint8(KEY_CLASS), 2 * x + y)[kept]


def counts_of(classes: Bytes, alice: Bytes, bob: Bytes) -> list[int]:
    """Return the 16 test counts, and then the key rounds' by Alice's output."""
    results = np.where(classes == KEY_CLASS, 16 + alice, 4 * classes + 2 * alice + bob)
    return list(map(int, np.bincount(results, minlength=RESULTS)))


def counts_size(rounds: int) -> int:
    """Return the bytes that number all lists of counts of so many rounds."""
    return -(-math.comb(rounds + RESULTS - 1, RESULTS - 1).bit_length() // 8)


def numbered(counts: Sequence[int]) -> bytes:
    """Return the number of a list among all with its sum, so that no more is sent than is paid for."""
    number = sum(math.comb(total + k, k + 1) for k, total in enumerate(accumulate(counts[:-1])))
    return number.to_bytes(counts_size(sum(counts)))


def unnumbered(message: bytes, rounds: int) -> list[int]:
    """Return the counts of so many rounds that have this number.

    >>> unnumbered(numbered(range(18)), sum(range(18))) == list(range(18))
    True
    """
    number, totals = int.from_bytes(message), [rounds]
    for k in reversed(range(RESULTS - 1)):
        total = 0
        for step in reversed(range(rounds.bit_length())):
            if total + 2**step <= totals[0] and math.comb(total + 2**step + k, k + 1) <= number:
                total += 2**step
        number -= math.comb(total + k, k + 1)
        totals.insert(0, total)
    return [high - low for low, high in pairwise([0, *totals])]


@dataclass(frozen=True, eq=False)
class _Reader:
    name: str
    simulated: bool
    rounds: Rounds
    has_tests = True
    gamma = chances = None
    notes = assumed = ()

    def __iter__(self) -> Iterator[Rounds]:
        return (self.rounds.part(first, first + _BATCH) for first in range(0, len(self.rounds), _BATCH))


def feed_of(
    plan: Plan, classes: Bytes, alice: Bytes, counts: Sequence[int], name: str, simulated: bool
) -> Recorded:
    """Return rounds with these settings, outputs of Alice's and counts.

    Alice never learns Bob's outputs, and they are not hashed. So both parties put in their place the first
    of the strings that the counts allow.
    """
    tests, bob = np.flatnonzero(classes != KEY_CLASS), np.zeros_like(alice)
    pairs = 2 * classes[tests] + alice[tests]
    for pair in range(8):
        bob[tests[pairs == pair][counts[2 * pair] :]] = 1
    if counts_of(classes, alice, bob) != list(counts):
        raise RefusalError("No key: Bob's counts are not those of Alice's outputs.")
    reader = _Reader(name, simulated, Rounds(2 * alice + bob, tests, classes[tests], plan.settings.inputs))
    return Recorded(lambda: nullcontext(reader), live=False)
