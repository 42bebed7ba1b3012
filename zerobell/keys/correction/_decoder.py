"""Belief propagation. It is not trusted: a wrong answer only costs more syndrome."""

import numpy as np
from numpy.typing import NDArray

from zerobell.bell import Bytes
from zerobell.keys.correction._code import LANES, Code, Indices, Words

Beliefs = NDArray[np.float32]
"""log₂ of the odds that a bit is 0."""

_SURE = 40
_MOST_SWEEPS = 200
_PATIENCE, _LEAST_GAIN = 4, 0.004


def numpy_sweep(
    beliefs: Beliefs, messages: Beliefs, columns: Indices, shifts: Bytes, ends: Indices, parities: Words
) -> float:
    """Let each check in turn renew its messages, and the beliefs. Return the checks' mean certainty."""
    lanes, flat, certainty = np.arange(LANES), beliefs.reshape(-1), 0.0
    for start, end, parity in zip([0, *ends[:-1]], ends, parities, strict=True):
        places = LANES * columns[start:end, None] + (lanes + shifts[start:end, None]) % LANES
        soft = np.tanh((flat[places] - messages[start:end]) * (np.log(2) / 2))
        soft = np.copysign(np.abs(soft).clip(1e-5), soft)
        product = soft.prod(axis=0) * (1 - 2.0 * (parity >> lanes.astype(np.uint64) & np.uint64(1)))
        renewed = np.arctanh((product / soft).clip(-1 + 1e-7, 1 - 1e-7)) * (2 / np.log(2))
        np.add.at(flat, places, (renewed - messages[start:end]).astype(np.float32))
        messages[start:end] = renewed
        certainty += float(np.abs(product).mean())
    return certainty / len(ends)


try:
    from zerobell.keys.correction import _compiled

    sweep = _compiled.sweep
except ImportError:
    sweep = numpy_sweep


class Decoder:
    """Bob's guesses at one string. Each goes on from where the last one stopped."""

    def __init__(self, code: Code) -> None:
        self._code = code
        self._messages = np.zeros((code.columns.size, LANES), np.float32)
        self._beliefs, self._priors = np.zeros((2, code.width * LANES), np.float32)

    def guess(self, priors: Beliefs, syndrome: Words) -> Bytes | None:
        """Return a string with this beginning of a syndrome, or None once the search has stalled."""
        code, known = self._code, np.full(self._priors.size, _SURE, np.float32)
        known[: priors.size] = priors
        self._beliefs += known - self._priors
        self._priors = known
        ends, places = np.unique(code.cuts[: syndrome.size], return_index=True)
        parities = syndrome[places] ^ np.append(np.uint64(0), syndrome[places[:-1]])
        beliefs, history = self._beliefs.reshape(-1, LANES), [0.0] * _PATIENCE
        for _ in range(_MOST_SWEEPS):
            history.append(now := sweep(beliefs, self._messages, code.columns, code.shifts, ends, parities))
            if now > 0.9:
                bits = (self._beliefs[: priors.size] < 0).view(np.uint8)
                if np.array_equal(code.syndrome(bits)[: syndrome.size], syndrome):
                    return bits
            if now - history[-1 - _PATIENCE] < _LEAST_GAIN * now * (1 - now) + 1e-7:
                break
        if history[-1] > 0.9:
            # Beliefs that are sure and wrong would never recover.
            self._messages[:], self._beliefs[:] = 0, known
        return None
