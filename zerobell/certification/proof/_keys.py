"""What a key pays beyond the length of local randomness. docs/keys.md derives each term."""

from collections.abc import Sequence
from fractions import Fraction

from zerobell.certification.proof._intervals import interval, iv, log2, upper

REPLY_BITS = 8
"""Each of Bob's replies shows whether he needs more, and at which of 128 times he says so."""
MOST_TRAFFIC = 2**40
"""The most bytes that one key may authenticate."""
FORGERY = Fraction(1, 2**88)
"""The most chance that either party accepts an exchange that is not the other's."""


def unhashed_cost(counts: Sequence[int]) -> Fraction:
    """Return log M, rounded up: Bob's test outputs can be M strings, given Alice's and the 16 test counts.

    Each binomial coefficient is bounded as by Stirling, C(n, k)² ≤ n^(2n+1)/(2π·k^(2k+1)·(n-k)^(2(n-k)+1)).

    >>> round(2 ** float(unhashed_cost([5, 5, 7, 0] + [0] * 12)))  # C(10, 5) is 252
    258
    """
    bits = iv.mpf(0)
    for zeros, ones in zip(counts[0:16:2], counts[1:16:2], strict=True):
        if zeros and ones:
            both, first, second = ((2 * n + 1) * log2(interval(n)) for n in (zeros + ones, zeros, ones))
            bits += (both - first - second - log2(2 * iv.pi)) / 2
    return upper(bits)


def key_deductions(
    counts: Sequence[int], *, syndrome_bits: int, tag_bits: int, tries: int
) -> dict[str, Fraction]:
    """Return what comes off the score of a key, beside the soundness and the counts."""
    return {
        "Bob's test outputs": unhashed_cost(counts),
        "Syndrome": Fraction(syndrome_bits),
        "Tag and replies": Fraction(tag_bits + REPLY_BITS * tries),
    }


def exchange_error(tag_bits: int, most_tries: int) -> Fraction:
    """Return the most chance that a wrong guess passes the tag, or that a forgery passes."""
    return Fraction(most_tries, 2**tag_bits) + FORGERY


def unknown_to_bob(table: Sequence[float], preprocessing: float) -> Fraction:
    """Return H(A | B) in bits, rounded up, for P(a, b) by rows, once a is flipped with this probability."""
    exact, flip, size = [Fraction(p) for p in table], Fraction(preprocessing), len(table) // 2
    bits = iv.mpf(0)
    for zero, one in zip(exact[:size], exact[size:], strict=True):
        for part in (zero + flip * (one - zero), one + flip * (zero - one)):
            if part:
                bits += interval(part / sum(exact)) * log2(interval((zero + one) / part))
    return upper(bits)
