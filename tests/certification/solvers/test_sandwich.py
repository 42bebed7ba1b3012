"""The Newton system's entries, against their definition."""

import numpy as np
import pytest

from zerobell.certification.solvers._sandwich import Sandwich

SIZE, MOMENTS, SHARED, GROUPS = 7, 12, 4, 3


def symmetric(stack):
    return stack + stack.mT


@pytest.mark.parametrize("batch_entries", [1, 500, 2**18])
@pytest.mark.parametrize("summed", [False, True])
@pytest.mark.parametrize(
    ("rows", "columns"),
    [(slice(0, SHARED), slice(0, SHARED)), (slice(None), slice(SHARED, None)), (slice(None), slice(0, 0))],
)
def test_each_entry_is_the_trace_of_four_matrices(rows, columns, summed, batch_entries, monkeypatch):
    monkeypatch.setattr("zerobell.certification.solvers._sandwich._BATCH_ENTRIES", batch_entries)
    rng = np.random.default_rng(0)
    shape = MOMENTS, SIZE, SIZE
    moments = symmetric(rng.normal(size=shape) * (rng.random(shape) < 0.06))
    moments[:SHARED, -2:] = moments[:SHARED, :, -2:] = moments[-2] = 0
    duals, inverses = symmetric(rng.normal(size=(2, GROUPS, SIZE, SIZE)))
    expected = np.einsum("iab,gbc,jcd,gda->gji", moments[rows], duals, moments[columns], inverses)
    if summed:
        expected = expected.sum(axis=0, keepdims=True)

    hessians = np.ones_like(expected)
    Sandwich(moments.T, rows, columns, GROUPS).add_to(hessians, duals, inverses)
    assert hessians == pytest.approx(1 + expected, abs=1e-12)
