"""The device that a plan expects, and how far below it the real one may lie."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import orth
from scipy.optimize import brentq
from scipy.special import ndtri

from zerobell._errors import InputError
from zerobell.bell import CELLS, DETERMINISTIC, FAIR_COINS, Behaviour, CountTable, Floats, Relabelling
from zerobell.certification import nearest_quantum
from zerobell.protocol.planning._request import Request

_WINS = np.array([float(cell.wins) for cell in CELLS])


@dataclass(frozen=True, eq=False)
class Expectation:
    """A behaviour in the device's labels, the way to the game's, and any counts that it was fitted to."""

    behaviour: Behaviour
    relabelling: Relabelling
    counts: CountTable | None = None

    @classmethod
    def of(cls, expected: Behaviour | CountTable, request: Request) -> "Expectation":
        """Fit counts to a quantum behaviour, and find the labels that suit the request's game."""
        if not isinstance(expected, Behaviour | CountTable):
            raise InputError(
                f"plan needs a Behaviour, such as device.behaviour, or a CountTable, not {expected!r}."
            )
        counts = expected if isinstance(expected, CountTable) else None
        behaviour = nearest_quantum(expected) if isinstance(expected, CountTable) else expected
        relabelling = Relabelling.best(behaviour, request.game, flip_inputs=request.settings == FAIR_COINS)
        return cls(behaviour, relabelling, counts)

    def is_uncertain(self, request: Request) -> bool:
        """Return whether the thresholds allow for the counts' sampling error. A margin takes its place."""
        return self.counts is not None and request.margin is None and not request.variable

    def must_pass(self, request: Request) -> list[Behaviour]:
        """Return the devices that must seldom abort, the weakest kind first."""
        weaker = _weakened(self.behaviour, request.margin) if request.margin else []
        return [*weaker, self.behaviour]

    def table(self, request: Request) -> Floats:
        """Return the table to design for, in the game's labels: one that only just passes."""
        table = self.must_pass(request)[0].array
        if self.counts is not None and self.is_uncertain(request):
            wins = _WINS[self.relabelling.positions]
            ratio = self.counts.trials / (request.rounds * (request.gamma or 1))
            sigmas = -ndtri(request.abort_probability) * (math.sqrt(1 + ratio) - math.sqrt(ratio))
            table = (table - sigmas * self._covariance @ wins / self.error_of(wins)).clip(0)
        return np.asarray(table[np.argsort(self.relabelling.positions)])

    def error_of(self, weights: Floats) -> float:
        """Return the standard error of Σ weights·P over the fitted table."""
        return math.sqrt(max(float(weights @ self._covariance @ weights), 1e-300))

    @property
    def chsh_error(self) -> float:
        """The standard error of the fit's S."""
        return 2 * self.error_of(_WINS[self.relabelling.positions])

    @cached_property
    def _covariance(self) -> Floats:
        """The inverse of Fisher's information, over the 8 directions in which a table does not signal."""
        assert self.counts is not None
        directions = orth((np.array(DETERMINISTIC) - 0.25).T)
        trials = np.repeat(np.reshape(self.counts.counts, (4, 4)).sum(axis=1), 4)
        # A cell that never occurred is as uncertain as one that occurred once.
        scaled = directions * np.sqrt(trials / (self.behaviour.array + 1 / trials))[:, None]
        root = directions @ np.linalg.pinv(scaled)
        return np.asarray(root @ root.T)


def _weakened(behaviour: Behaviour, share: float) -> list[Behaviour]:
    """Return the device with this share of S - 2 gone: by white noise, by loss, and by a dimmer source."""
    table = behaviour.array
    dark = np.array(max(DETERMINISTIC, key=table.__matmul__), dtype=float)
    seen, missed = table.reshape(2, 2, 2, 2), dark.reshape(2, 2, 2, 2)
    one_lost = seen.sum(3, keepdims=True) * missed.sum(2, keepdims=True)
    one_lost += seen.sum(2, keepdims=True) * missed.sum(3, keepdims=True)
    signs = np.where(
        np.arange(4) == np.abs(behaviour.correlators.sum() - 2 * behaviour.correlators).argmax(), -1, 1
    )
    signs = signs * np.sign(signs @ behaviour.correlators)
    paths: list[Callable[[float], Floats]] = [
        lambda lost: (1 - lost) * table + lost / 4,
        lambda lost: (1 - lost) ** 2 * table + lost * (1 - lost) * one_lost.ravel() + lost**2 * dark,
    ]
    # Only a source that is dark in most rounds can dim.
    if table @ dark > 3:
        paths.append(lambda lost: (1 - lost) * table + lost * dark)
    aim = behaviour.chsh - share * (behaviour.chsh - 2)
    return [
        Behaviour(path(brentq(lambda lost, at=path: signs @ Behaviour(at(lost)).correlators - aim, 0, 1)))
        for path in paths
    ]
