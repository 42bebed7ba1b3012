import math

import numpy as np
import pytest
from scipy.optimize import minimize

from zerobell import InputError
from zerobell.bell import CELLS, CountTable
from zerobell.certification.relaxation._fit import nearest_quantum

NOISY = [293, 94, 70, 295, 298, 70, 74, 309, 283, 69, 64, 291, 68, 340, 309, 89]


def test_a_table_that_is_already_quantum_stays_put():
    counts = CountTable([80 if cell.wins else 20 for cell in CELLS])
    assert nearest_quantum(counts).array == pytest.approx(counts.frequencies.array, abs=1e-9)


def test_tiny_and_empty_cells_stay_put():
    alice, bob = [(1, 99999), (0, 100000)], [(3, 99997), (50000, 50000)]
    counts = CountTable([alice[x][a] * bob[y][b] for x, y, a, b in CELLS])
    assert nearest_quantum(counts).array == pytest.approx(counts.frequencies.array, abs=1e-9)


def test_a_pr_box_gives_way_to_tsirelsons_table():
    fitted = nearest_quantum(CountTable([500 * cell.wins for cell in CELLS]))
    tsirelson = [(2 + (1 if cell.wins else -1) * math.sqrt(2)) / 8 for cell in CELLS]
    assert fitted.array == pytest.approx(tsirelson, abs=1e-9)


def test_deep_in_the_quantum_set_the_fit_is_the_likeliest_table_that_does_not_signal():
    def table(m):
        signs = [(x, y, (-1) ** a, (-1) ** b) for x, y, a, b in CELLS]
        return np.array([1 + s * m[x] + t * m[2 + y] + s * t * m[4 + 2 * x + y] for x, y, s, t in signs]) / 4

    def cost(m):
        return -np.log(table(m).clip(1e-9)) @ NOISY / sum(NOISY)

    peer = minimize(cost, np.zeros(8), method="SLSQP", options={"ftol": 1e-15})
    fitted = nearest_quantum(CountTable(NOISY))
    assert fitted.array == pytest.approx(table(peer.x), abs=1e-6)
    assert fitted.signalling < 1e-15


def test_a_table_that_lacks_a_setting_is_refused():
    with pytest.raises(InputError, match="none at 11"):
        nearest_quantum(CountTable([5] * 12 + [0] * 4))
