"""The Newton system's entries, against their definition."""

import numpy as np
import pytest

from zerobell.certification.solvers._sandwich import CompiledSandwich, PlainSandwich

MOMENTS = 12
COMPILED = "zerobell.certification.solvers._compiled"


def whole_numbers(rng, shape):
    """Small enough that every sum here is exact in doubles, in any order."""
    return rng.integers(-200, 200, shape).astype(float)


def symmetric(stack):
    return stack + stack.mT


@pytest.mark.parametrize(
    ("kind", "batch"), [(CompiledSandwich, 1), *((PlainSandwich, n) for n in (1, 500, 900, 2**18))]
)
@pytest.mark.parametrize(("size", "groups"), [(1, 1), (6, 4), (7, 6), (11, 1)])
@pytest.mark.parametrize("filled", [0, 0.06, 1])
def test_each_entry_is_the_trace_of_four_matrices(filled, size, groups, kind, batch, monkeypatch):
    if kind is CompiledSandwich:
        pytest.importorskip(COMPILED)
    monkeypatch.setattr("zerobell.certification.solvers._sandwich._BATCH_ENTRIES", batch)
    rng = np.random.default_rng(0)
    shape = MOMENTS, size, size
    moments = symmetric(whole_numbers(rng, shape) * (rng.random(shape) < filled))
    # The first moments fill only a corner, and one is absent.
    moments[:4, -4:] = moments[:4, :, -4:] = moments[-2] = 0
    duals, inverses = symmetric(whole_numbers(rng, (2, groups, size, size)))
    expected = np.einsum("iab,gbc,jcd,gda->gji", moments, duals, moments, inverses, optimize=True)

    hessians = np.ones(expected.shape)
    kind(moments.T).add_to(hessians, duals, inverses)
    assert np.array_equal(np.tril(hessians), np.tril(1 + expected))


@pytest.mark.parametrize(
    ("hessians", "duals", "inverses"),
    [
        ((2, 3, 3), (3, 4, 4), (3, 4, 4)),
        ((3, 3), (3, 4, 4), (3, 4, 4)),
        ((3, 2, 2), (3, 4, 4), (3, 4, 4)),
        ((3, 3, 2), (3, 4, 4), (3, 4, 4)),
        ((3, 3, 3), (3, 4, 4), (2, 4, 4)),
        ((3, 3, 3), (3, 4, 3), (3, 4, 3)),
        ((3, 3, 3), (3, 3, 3), (3, 3, 3)),
    ],
)
def test_the_compiled_loop_refuses_to_leave_a_buffer(hessians, duals, inverses):
    pytest.importorskip(COMPILED)
    with pytest.raises(ValueError, match="out of range"):
        CompiledSandwich(np.ones((4, 4, 3))).add_to(*map(np.ones, (hessians, duals, inverses)))
