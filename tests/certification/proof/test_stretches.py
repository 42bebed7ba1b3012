from fractions import Fraction

import pytest

from zerobell import InputError
from zerobell.bell import Kind, Settings
from zerobell.certification.proof import Scored, Terms, stretches_bits, stretches_deductions

SCORES = (Fraction(3), Fraction(-5))


def terms(beta=0.25, kind=Kind.GLOBAL):
    return Terms(kind, Settings(), False, beta, 2**-32)


def test_the_weights_of_all_that_can_be_shown_add_up_to_at_most_one():
    single = [Scored(terms(), SCORES, (k, n - k)) for n in range(1, 7) for k in range(n + 1)]
    shown = [[one] for one in single] + [[one, two] for one in single for two in single]
    total = sum(2 ** -float(stretches_deductions(stretches)["Publishing the counts"]) for stretches in shown)
    # Lengths up to 6 have 6/7 of the weight, and each further stretch halves it.
    assert total == pytest.approx(3 / 7 + (3 / 7) ** 2)


def test_stretches_at_different_powers_cannot_share_a_hash():
    with pytest.raises(InputError, match="β"):
        stretches_bits([Scored(terms(beta), SCORES, (900, 100)) for beta in (0.25, 0.5)])


def test_blind_randomness_has_no_stretches():
    with pytest.raises(InputError, match="in advance"):
        terms(kind=Kind.BLIND)
