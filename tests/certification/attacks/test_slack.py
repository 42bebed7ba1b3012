"""The compiled descent, against the strategies' own entropies and against descent by differences."""

import numpy as np
import pytest

from zerobell.bell import CELLS, Kind
from zerobell.certification.attacks import Qubits, Slack, deterministic_vectors, random_vectors

COMPILED = "zerobell.certification.attacks._compiled"
WINS = np.array([float(cell.wins) for cell in CELLS]) / 4


@pytest.fixture(params=["compiled", "plain"])
def _either_twin(request, monkeypatch):
    if request.param == "plain":
        monkeypatch.setattr("zerobell.certification.attacks._slack._compiled", None)
    else:
        pytest.importorskip(COMPILED, reason="built without a C compiler")


@pytest.mark.usefixtures("_either_twin")
@pytest.mark.parametrize("kind", Kind)
def test_a_slack_is_the_least_entropy_less_its_score(kind):
    rng = np.random.default_rng(1)
    settings, scores = rng.dirichlet(np.ones(4), 3), rng.normal(size=(3, 16))
    starts = np.vstack([deterministic_vectors(), random_vectors(rng, 20)])
    vectors, values = Slack.of_entropy(kind, settings, scores).minima(starts, steps=0, tolerance=0)
    batch = Qubits(vectors)
    each = [batch.entropies(kind, w) - batch.tables @ row for w, row in zip(settings, scores, strict=True)]
    assert values == pytest.approx(np.min(each, axis=0), abs=1e-10)


@pytest.mark.parametrize("beta", [0, 1e-9, 0.3])
@pytest.mark.parametrize("kind", Kind)
def test_differences_find_nothing_below_where_the_formula_stops(kind, beta, monkeypatch):
    pytest.importorskip(COMPILED, reason="built without a C compiler")
    rng = np.random.default_rng(2)
    on_alice = rng.uniform(0, 0.2, (2, 4)) * (kind is Kind.LOCAL)
    slack = Slack(
        kind, beta, rng.uniform(0.1, 0.3, (2, 16)), on_alice, rng.normal(0, 0.05, (2, 16)) - 14 * WINS
    )
    vectors, values = slack.minima(random_vectors(rng, 12), steps=500, tolerance=1e-14)
    assert values == pytest.approx(slack(Qubits(vectors)), abs=1e-9)
    assert Qubits(vectors).tables[0] @ WINS > 0.78
    monkeypatch.setattr("zerobell.certification.attacks._slack._compiled", None)
    assert slack.minima(vectors[:4], steps=10, tolerance=0)[1] == pytest.approx(values[:4], abs=1e-7)


def test_the_compiled_descent_refuses_to_leave_a_buffer():
    minimise = pytest.importorskip(COMPILED, reason="built without a C compiler").minimise
    for points, rows in ((23, 36), (24, 35)):
        with pytest.raises(ValueError, match="sizes"):
            minimise(np.ones(points), np.ones(2), np.ones(rows), 0.0, False, 1, 0.0)
