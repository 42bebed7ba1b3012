"""The best factor under linear inequalities, in C and in NumPy."""

import numpy as np
import pytest

from zerobell.certification.solvers import Utility, best_within

COMPILED = "zerobell.certification.solvers._compiled"


@pytest.mark.parametrize("compiled", [True, False])
@pytest.mark.parametrize(("beta", "aversion"), [(0.3, 0.0), (1e-3, 2.0)])
def test_the_answer_is_feasible_and_its_multipliers_show_that_none_is_better(
    compiled, beta, aversion, monkeypatch
):
    if compiled:
        pytest.importorskip(COMPILED, reason="built without a C compiler")
    else:
        monkeypatch.setattr("zerobell.certification.solvers._linear._compiled", None)
    rng = np.random.default_rng(0)
    rows, bounds = rng.dirichlet(np.ones(20), 300), rng.uniform(0, 1, 300)
    utility = Utility(rng.dirichlet(np.full(20, 30)), beta, aversion)
    t, multipliers = best_within(utility, rows, bounds, 1e-9)
    assert (rows @ t <= bounds + 1e-12).all()
    assert multipliers.min() >= 0
    assert utility.conjugate(multipliers @ rows) + multipliers @ bounds < utility.value(t) + 1e-7


@pytest.mark.parametrize("sizes", [(21, 2, 21, 42, 2), (3, 2, 2, 6, 2), (3, 1, 3, 6, 2), (3, 2, 3, 5, 2)])
def test_the_compiled_loop_refuses_to_leave_a_buffer(sizes):
    compiled = pytest.importorskip(COMPILED, reason="built without a C compiler")
    with pytest.raises(ValueError, match="sizes"):
        compiled.follow_path(*map(np.ones, sizes), 0.1, 0.0, 1e-6)
