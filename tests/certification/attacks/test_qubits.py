import numpy as np
import pytest
import qutip
from scipy.linalg import fractional_matrix_power

from zerobell.bell import CELLS, Kind
from zerobell.bell._cells import WIN_RATE
from zerobell.bell._polytopes import DETERMINISTIC
from zerobell.certification.attacks._qubits import Qubits, deterministic_vectors, random_vectors
from zerobell.certification.attacks._search import search

BATCH = Qubits(random_vectors(np.random.default_rng(1), 4))


def projector(angle, setting, output):
    turn = 2 * angle * setting
    return (
        qutip.qeye(2) + (-1) ** output * (np.cos(turn) * qutip.sigmaz() - np.sin(turn) * qutip.sigmax())
    ) / 2


def eve_after(row, x, y, a, b, keep=(2,)):
    """Eve's unnormalised state after the outputs, of which None is not measured."""
    state = qutip.Qobj(BATCH.roots[row].ravel(), dims=[[2, 2, 4], [1]])
    sides = [
        qutip.qeye(2) if output is None else projector(angle, setting, output)
        for angle, setting, output in zip(BATCH.angles[row], (x, y), (a, b), strict=True)
    ]
    return (qutip.tensor(*sides, qutip.qeye(4)) * state).proj().ptrace(keep)


def test_deterministic_vectors_give_the_classical_tables_and_no_entropy():
    batch = Qubits(deterministic_vectors())
    assert batch.tables == pytest.approx(np.array(DETERMINISTIC))
    for kind in Kind:
        assert batch.entropies(kind, [0.25] * 4) == pytest.approx(0, abs=1e-12)
    for kind in (Kind.LOCAL, Kind.GLOBAL):
        assert batch.petz_losses(0.3, kind) == pytest.approx(0, abs=1e-12)


def test_tables_follow_the_born_rule():
    assert BATCH.tables[0] == pytest.approx([eve_after(0, *cell).tr() for cell in CELLS])


@pytest.mark.parametrize("kind", Kind)
@pytest.mark.parametrize("setting", range(4))
def test_entropies_match_qutip(kind, setting):
    x, y = divmod(setting, 2)
    bobs = [None] if kind is Kind.LOCAL else [0, 1]
    known = [0, 1] if kind is Kind.BLIND else [None]
    keep = (1, 2) if kind is Kind.BLIND else (2,)
    joint = sum(qutip.entropy_vn(eve_after(setting, x, y, a, b, keep), 2) for a in (0, 1) for b in bobs)
    eve = sum(qutip.entropy_vn(eve_after(setting, x, y, None, b, keep), 2) for b in known)
    assert BATCH.entropies(kind, np.eye(4)[setting])[setting] == pytest.approx(joint - eve, abs=1e-9)


@pytest.mark.parametrize("kind", [Kind.LOCAL, Kind.GLOBAL])
def test_petz_powers_match_matrix_powers(kind):
    eve = fractional_matrix_power(eve_after(1, 0, 0, None, None).full(), -0.3)
    for x, y, a, b in CELLS:
        values, vectors = np.linalg.eigh(eve_after(1, x, y, a, b if kind is Kind.GLOBAL else None).full())
        power = np.trace(vectors * values.clip(0) ** 1.3 @ vectors.conj().T @ eve).real
        position = 8 * x + 4 * y + 2 * a + b
        assert BATCH.petz_powers(0.3, kind)[1, position] == pytest.approx(power)
        assert BATCH.petz_losses(0.3, kind)[1, position] == pytest.approx((values.sum() - power) / 0.3)


@pytest.mark.parametrize(("kind", "cells"), [(Kind.LOCAL, [0, 2]), (Kind.GLOBAL, [0, 1, 2, 3])])
def test_petz_losses_tend_to_the_entropy(kind, cells):
    losses = BATCH.petz_losses(1e-12, kind)[:, cells].sum(axis=1)
    assert losses / np.log(2) == pytest.approx(BATCH.entropies(kind, [1, 0, 0, 0]), abs=1e-10)


def test_search_reaches_tsirelsons_bound_and_sorts_its_results():
    starts = random_vectors(np.random.default_rng(0), 6)
    vectors, values = search(lambda batch: -batch.tables @ WIN_RATE, starts)
    assert -values[0] == pytest.approx((2 + np.sqrt(2)) / 4, abs=1e-8)
    assert values.tolist() == sorted(values)
    assert -Qubits(vectors).tables @ WIN_RATE == pytest.approx(values)
