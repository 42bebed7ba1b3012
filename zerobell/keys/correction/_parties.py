"""Alice's syndrome and Bob's guesses, for the rounds of one key.

A round's *class* is its place among `Link.tables`: 2x + y for a test, and 4 for a key round.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq
from scipy.special import entr

from zerobell.bell import Bytes, Floats
from zerobell.bell.links import KEY_CLASS
from zerobell.keys.correction._code import Code, Indices
from zerobell.keys.correction._decoder import Decoder
from zerobell.protocol.core import KeyTerms

LEAST_NOISE = 6e-4
"""The decoder never takes one of Bob's outputs for certain."""


def blurred(tables: Floats, noise: float) -> Floats:
    """Return the tables of a link on which Alice's output is a fresh coin in a share of the rounds."""
    return np.asarray(tables + noise / 2 * (tables[:, ::-1] - tables) + 1e-300)


def shannon_limit(tables: Floats, chances: Floats) -> float:
    """Return H(A | B) in bits, where the classes have these chances."""
    return float(chances @ (entr(tables).sum(axis=(1, 2)) - entr(tables.sum(axis=1)).sum(axis=1))) / math.log(
        2
    )


def _arranged(terms: KeyTerms, classes: Bytes) -> tuple[Code, Indices]:
    """Return the code and the order of its bits: tests first, and any bad spell spread over all degrees."""
    rounds = classes.size
    stride = next(s for s in range(rounds * 618 // 1000 + 1, 2 * rounds + 1) if math.gcd(s, rounds) == 1)
    order = np.arange(rounds, dtype=np.int64) * stride % rounds
    keyed = classes[order] == KEY_CLASS
    code = Code(rounds, list(zip(terms.degrees, terms.shares, strict=True)), terms.best_rate)
    return code, np.concatenate([order[~keyed], order[keyed]])


def syndrome_of(terms: KeyTerms, classes: Bytes, alice: Bytes) -> bytes:
    """Return the longest syndrome of Alice's outputs. Each try uses a beginning of it."""
    code, order = _arranged(terms, classes)
    return code.syndrome(alice[order]).astype("<u8").tobytes()


def guesses(terms: KeyTerms, tables: Floats, classes: Bytes, bob: Bytes) -> Callable[[bytes], Bytes | None]:
    """Return what takes ever longer syndromes, and gives Bob's guess at Alice's outputs if he has one."""
    code, order = _arranged(terms, classes)
    decoder, seen = Decoder(code), (3 * classes + bob)[order]
    chances = np.bincount(classes, minlength=KEY_CLASS + 1) / classes.size

    def limit(noise: float) -> float:
        return shannon_limit(blurred(tables, noise), chances)

    def guess(syndrome: bytes) -> Bytes | None:
        # A link that needs more than the planned syndrome must be noisier than planned.
        implied = min(
            limit(LEAST_NOISE) * 8 * len(syndrome) / classes.size / terms.mean_rate, 0.99 * limit(1)
        )
        noise = LEAST_NOISE
        if implied > limit(noise):
            noise = brentq(lambda noise: limit(noise) - implied, noise, 1)
        odds = np.divide(*blurred(tables, noise).swapaxes(0, 1))
        found = decoder.guess(np.log2(odds).astype(np.float32).ravel()[seen], np.frombuffer(syndrome, "<u8"))
        if found is None:
            return None
        alice = np.empty_like(found)
        alice[order] = found
        return alice

    return guess
