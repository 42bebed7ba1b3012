"""Block elimination in C and in NumPy, against a factor that is known."""

import numpy as np
import pytest

from zerobell.certification.solvers._cholesky import eliminated, stubbornly_eliminated

COMPILED = "zerobell.certification.solvers._compiled"


@pytest.fixture(params=["compiled", "plain"])
def _either_twin(request, monkeypatch):
    if request.param == "plain":
        monkeypatch.setattr("zerobell.certification.solvers._cholesky._compiled", None)
    else:
        pytest.importorskip(COMPILED, reason="built without a C compiler")


@pytest.mark.usefixtures("_either_twin")
@pytest.mark.parametrize(("n", "kept"), [(0, 3), (1, 0), (8, 8), (9, 1), (27, 0), (27, 13)])
def test_elimination_undoes_a_known_factor(n, kept):
    rng = np.random.default_rng(0)
    root, coupling = np.tril(rng.random((3, n, n))) + 2 * np.eye(n), rng.normal(size=(3, n, kept))
    matrices = np.zeros((3, kept + n, kept + n))
    matrices[:, kept:] = np.concatenate([root @ coupling, np.tril(root @ root.mT)], axis=2)
    inverse, found = eliminated(matrices, kept)
    assert np.allclose(inverse @ root, np.eye(n), rtol=0, atol=1e-12)
    assert np.allclose(found, coupling, rtol=0, atol=1e-12)


@pytest.mark.usefixtures("_either_twin")
def test_only_stubbornness_factors_a_singular_matrix_and_nothing_an_indefinite_one():
    singular = np.ones((1, 2, 2))
    assert np.isfinite(stubbornly_eliminated(singular)[0]).all()
    with pytest.raises(np.linalg.LinAlgError):
        eliminated(singular)
    with pytest.raises(np.linalg.LinAlgError):
        stubbornly_eliminated(singular - 0.1 * np.eye(2))


@pytest.mark.parametrize("sizes", [(24, 9, 6), (25, 8, 6), (25, 9, 5)])
def test_the_compiled_loop_refuses_to_leave_a_buffer(sizes):
    compiled = pytest.importorskip(COMPILED, reason="built without a C compiler")
    with pytest.raises(ValueError, match="sizes"):
        compiled.eliminate(*map(np.ones, sizes), 1, 3, 2, 0.0)
