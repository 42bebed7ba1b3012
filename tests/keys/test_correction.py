import math

import numpy as np
import pytest

from zerobell.keys.correction import _decoder
from zerobell.keys.correction._code import LANES, Code

DEGREES, RATE, BITS = [(12, 0.1), (3, 0.6), (2, 0.3)], 0.36, 6000
PINNED = ([87, 2, 64, 7, 22], [15, 7, 16, 33, 1], [335, 59, 152, 213])


def noisy_copy(errors, seed=0):
    rng = np.random.default_rng(seed)
    alice = rng.integers(0, 2, BITS, dtype=np.uint8)
    bob = alice ^ (rng.permutation(BITS) < errors * BITS)
    return alice, (math.log2((1 - errors) / errors) * (1 - 2.0 * bob)).astype(np.float32)


def test_the_syndrome_is_that_of_the_parity_check_matrix_written_out():
    code, (alice, _) = Code(BITS, DEGREES, RATE), noisy_copy(0.1)
    padded = np.append(alice, np.zeros(-BITS % LANES, np.uint8)).reshape(-1, LANES)
    edges = [
        np.roll(padded[column], -int(shift)) for column, shift in zip(code.columns, code.shifts, strict=True)
    ]
    expected = np.cumsum(edges, axis=0)[code.cuts - 1] % 2
    assert np.array_equal(
        np.unpackbits(code.syndrome(alice).view(np.uint8), bitorder="little"), expected.ravel()
    )


def test_two_machines_build_the_same_code():
    """The parties may run different releases, so these figures must never change."""
    code = Code(BITS, DEGREES, RATE)
    assert (code.columns[:5].tolist(), code.shifts[:5].tolist(), code.cuts[[0, 1, 40, -1]].tolist()) == PINNED


@pytest.mark.parametrize("bits", [1, 63, 64, 65, 700])
@pytest.mark.parametrize("rate", [0.01, 0.5, 1.0])
def test_any_string_has_a_syndrome_as_long_as_itself(bits, rate):
    code = Code(bits, DEGREES, rate)
    ones = np.ones(bits, np.uint8)
    assert LANES * code.syndrome(ones).size >= bits
    assert _decoder.Decoder(code).guess(np.full(bits, -9, np.float32), code.syndrome(ones)).all()


@pytest.mark.parametrize("sweep", [_decoder.sweep, _decoder.numpy_sweep])
@pytest.mark.parametrize("errors", [0.05, 0.11])
def test_a_growing_syndrome_is_decoded_above_shannons_limit_and_near_it(sweep, errors, monkeypatch):
    monkeypatch.setattr(_decoder, "sweep", sweep)
    code, (alice, priors) = Code(BITS, DEGREES, RATE), noisy_copy(errors)
    decoder, syndrome = _decoder.Decoder(code), code.syndrome(alice)
    limit = -BITS * (errors * math.log2(errors) + (1 - errors) * math.log2(1 - errors))
    short, long = (decoder.guess(priors, syndrome[: int(share * limit / LANES)]) for share in (0.95, 1.35))
    assert short is None
    assert np.array_equal(long, alice)


def test_the_compiled_sweep_agrees_with_numpys_and_checks_its_indices():
    compiled = pytest.importorskip("zerobell.keys.correction._compiled")
    code, rng = Code(BITS, DEGREES, RATE), np.random.default_rng(0)
    ends = np.unique(code.cuts[:34])
    rest = [code.columns, code.shifts, ends, rng.integers(0, 2**64, ends.size, dtype=np.uint64)]
    start = rng.normal(0, 5, (code.width, LANES)).astype(np.float32)
    states = [(start.copy(), np.zeros((code.columns.size, LANES), np.float32)) for _ in range(2)]
    assert compiled.sweep(*states[0], *rest) == pytest.approx(
        _decoder.numpy_sweep(*states[1], *rest), rel=0.01
    )
    assert np.abs(states[0][0] - states[1][0]).max() < 0.05 < np.abs(states[0][0] - start).mean()
    for place, wrong in ((0, code.columns + 1), (0, -code.columns), (2, ends + 1), (2, ends[::-1].copy())):
        with pytest.raises(ValueError, match="out of range"):
            compiled.sweep(*states[0], *rest[:place], wrong, *rest[place + 1 :])
