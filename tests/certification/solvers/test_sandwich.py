"""The Newton system's entries, against their definition."""

import numpy as np
import pytest

from zerobell.certification.solvers._sandwich import CompiledSandwich, PlainSandwich

SIZE, MOMENTS, SHARED, GROUPS = 7, 12, 4, 6
COMPILED = "zerobell.certification.solvers._compiled"


def symmetric(stack):
    return stack + stack.mT


@pytest.mark.parametrize(
    ("kind", "batch"), [(CompiledSandwich, 1), *((PlainSandwich, n) for n in (1, 900, 2**18))]
)
@pytest.mark.parametrize("summed", [False, True])
@pytest.mark.parametrize(
    ("rows", "columns"),
    [(slice(0, SHARED), slice(0, SHARED)), (slice(None), slice(SHARED, None)), (slice(None), slice(0, 0))],
)
def test_each_entry_is_the_trace_of_four_matrices(rows, columns, summed, kind, batch, monkeypatch):
    if kind is CompiledSandwich:
        pytest.importorskip(COMPILED)
    monkeypatch.setattr("zerobell.certification.solvers._sandwich._BATCH_ENTRIES", batch)
    rng = np.random.default_rng(0)
    shape = MOMENTS, SIZE, SIZE
    moments = symmetric(rng.normal(size=shape) * (rng.random(shape) < 0.06))
    moments[:SHARED, -2:] = moments[:SHARED, :, -2:] = moments[-2] = 0
    duals, inverses = symmetric(rng.normal(size=(2, GROUPS, SIZE, SIZE)))
    expected = np.einsum("iab,gbc,jcd,gda->gji", moments[rows], duals, moments[columns], inverses)
    if summed:
        expected = expected.sum(axis=0, keepdims=True)

    hessians = np.ones_like(expected)
    kind(moments.T, rows, columns, GROUPS).add_to(hessians, duals, inverses)
    assert np.tril(hessians, columns.start) == pytest.approx(np.tril(1 + expected, columns.start), abs=1e-12)


@pytest.mark.parametrize(
    ("hessians", "duals", "inverses"),
    [
        ((2, 3, 3), (3, 4, 4), (3, 4, 4)),
        ((3, 3), (3, 4, 4), (3, 4, 4)),
        ((3, 3, 3), (3, 4, 4), (2, 4, 4)),
        ((3, 3, 3), (3, 4, 3), (3, 4, 3)),
        ((3, 3, 3), (3, 3, 3), (3, 3, 3)),
    ],
)
def test_the_compiled_loop_refuses_to_leave_a_buffer(hessians, duals, inverses):
    pytest.importorskip(COMPILED)
    sandwich = CompiledSandwich(np.ones((4, 4, 3)), slice(0, 3), slice(0, 3), 3)
    with pytest.raises(ValueError, match="out of range"):
        sandwich.add_to(*map(np.ones, (hessians, duals, inverses)))
