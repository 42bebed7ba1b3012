import mpmath
import numpy as np
import pytest
from scipy.special import roots_jacobi

from zerobell.certification.proof._intervals import lower, upper
from zerobell.certification.proof._quadrature import rule
from zerobell.certification.relaxation._sizes import contact_points


def gap(nodes, beta, x):
    """Return the function less its rational bound, to 50 digits."""
    with mpmath.workdps(50):
        x, beta = mpmath.mpf(x), mpmath.mpf(beta)
        pairs = [[mpmath.mpf(end.numerator) / end.denominator for end in map(upper, node)] for node in nodes]
        exact = (1 - x**-beta) / beta if beta else mpmath.log(x)
        return exact - sum(w * (x - 1) / (t * (x - 1) + 1) for t, w in pairs)


@pytest.mark.parametrize("beta", [0.0, 1e-9, 0.005, 0.6])
@pytest.mark.parametrize("size", [2, 3, 8, 18])
def test_the_rule_lies_below_the_function_and_touches_it(size, beta):
    contacts = contact_points(size)
    nodes = rule(contacts, beta)
    assert len(nodes) == size
    assert lower(nodes[-1].position) == 1
    assert all(gap(nodes, beta, x) > -1e-28 for x in np.exp(np.linspace(-30, 30, 241)))
    assert all(abs(gap(nodes, beta, x)) < 1e-25 for x in (1, *contacts))


@pytest.mark.parametrize("beta", [0.0, 0.3])
def test_contacts_near_one_give_the_classical_nodes(beta):
    nodes = rule((0.9998, 0.9999, 1.0001, 1.0002), beta)
    classical = (roots_jacobi(4, 1 - beta, beta)[0] + 1) / 2
    assert [float(node.position.mid) for node in nodes[:-1]] == pytest.approx(classical, abs=1e-6)


@pytest.mark.parametrize("contacts", [contact_points(24), (1e-12, 1e12)])
def test_large_and_lopsided_rules_are_rebuilt(contacts):
    assert all(abs(gap(rule(contacts, 0.0), 0.0, x)) < 1e-22 for x in contacts)


def test_eight_nodes_beat_eighteen_classical_ones_on_a_pure_state():
    # The weight at t = 1 is what a nearly pure state loses, and is 1/m² in the classical rule.
    assert upper(rule(contact_points(8), 0.0)[-1].weight) < 1 / 18**2 / 10
