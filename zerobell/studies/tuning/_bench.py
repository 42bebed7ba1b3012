"""A source and its noise, with the knobs that an experimenter may turn as one vector."""

from dataclasses import replace
from itertools import product

import numpy as np

from zerobell.bell import SETTINGS, Floats, Inputs, Relabelling
from zerobell.certification.attacks import descend
from zerobell.simulator import Setup, Strategy
from zerobell.simulator.optics import Optics, down_conversion, one_pair, squeezing_of

OUTPUT_FLIPS = tuple(Relabelling(0, 0, (a0, a1), (b0, b1)) for a0, a1, b0, b1 in product((0, 1), repeat=4))

_NO_CLICK = "0000"
"""Every other choice is this one with some outputs flipped."""

_STRONGEST = 3.0
_PUMP = 0.4
_TURNS = ((0.05, -0.03), (0.8, 0.75), (0.8, -0.75), (1.6, 1.55), (1.6, 0.03), (0.05, 1.55))
_FAINT = 1e-6
_EBERHARD = np.array([-0.1, 0.6, 0.1, -0.6])


class Bench:
    """The tables that a set-up can give, halfway through any drift.

    A point holds χ of the state cos χ·|00⟩ + sin χ·|11⟩, and the four angles. A free pump follows, as the
    squeezing times √modes. Last come each party's turns of the state, if the noise prefers a basis.
    """

    def __init__(self, setup: Setup) -> None:
        self._setup, noise = setup, setup.noise_at(0.5)
        self._modes = setup.modes or 1
        self._optics = Optics(noise, (setup.detectors or 1) if setup.photons else 2, _NO_CLICK)
        self._misalignment = np.repeat(noise.pair("misalignment"), 2)
        self._pumped = setup.photons and setup.squeezing is None and setup.mean_pairs is None
        self._turned = any(noise.pair("dephasing") + noise.pair("damping"))

    def starts(self) -> Floats:
        """Return Eberhard's settings for much and little loss, with the inputs in each of their four orders.

        Under heavy loss, few other points lie outside the wide basin of the classical strategies.
        """
        shapes = [[chi, *size * _EBERHARD] for chi, size in ((0.1, 0.7), (0.3, 1.3), (0.7, 2.5))]
        turns = _TURNS if self._turned else [()]
        points = np.array([[*shape, *[_PUMP] * self._pumped, *turn] for turn in turns for shape in shapes])
        return np.vstack([reordered(points, inputs) for inputs in SETTINGS])

    def point_of(self, strategy: Strategy) -> Floats:
        """Return the point whose lone pair plays this strategy, but for the names of its outputs."""
        left, sizes, right = np.linalg.svd(np.reshape(strategy.state, (2, 2)))
        turns = np.arctan2([left[1, 0], right[0, 1]], [left[0, 0], right[0, 0]])
        chi = np.arctan2(sizes[1] * np.linalg.det(left @ right), sizes[0])
        angles = strategy.with_dark_outputs_zero().angles - 2 * turns.repeat(2) + self._misalignment
        return np.array([chi, *angles, *[_PUMP] * self._pumped, *(turns if self._turned else ())])

    def _states(self, points: Floats) -> Floats:
        states = np.stack([np.cos(points[:, 0]), np.sin(points[:, 0])], axis=1)[:, None, :] * np.eye(2)
        if self._turned:
            return np.asarray(_rotations(points[:, -2]) @ states @ _rotations(points[:, -1]).mT)
        return np.asarray(states)

    def _angles(self, points: Floats) -> Floats:
        """Return the angles to set. A point's own are relative to the state, whatever the misalignment."""
        turns = 2 * points[:, -2:].repeat(2, axis=1) if self._turned else 0
        return np.asarray(points[:, 1:5] + turns - self._misalignment)

    def _squeezing(self, points: Floats, states: Floats) -> Floats:
        if self._setup.mean_pairs is not None:
            return squeezing_of(states, self._setup.mean_pairs, self._modes)
        if self._setup.squeezing is not None:
            return np.full(len(points), self._setup.squeezing)
        return np.asarray(np.minimum(np.abs(points[:, 5]) / np.sqrt(self._modes), _STRONGEST))

    def tables(self, points: Floats) -> Floats:
        """Return the flat table (N, 16) at each point."""
        states = self._states(points)
        if self._setup.photons:
            source = down_conversion(states, self._squeezing(points, states), self._modes)
        else:
            source = one_pair(states)
        return self._optics.tables(source, self._angles(points)).clip(0)

    def table(self, point: Floats) -> Floats:
        """Return the flat table at one point."""
        return np.asarray(self.tables(point[None])[0])

    def best(self, score: Floats, starts: Floats) -> tuple[Floats, float]:
        """Return the best point that ascent on score·P reaches from any start, and its score."""
        unit = np.abs(score).max() or 1.0
        points, losses = descend(
            lambda at: self.tables(at) @ score / -unit, starts, steps=300, tolerance=1e-14
        )
        return points[0], float(-losses[0] * unit)

    def nearest(self, table: Floats, starts: Floats, steps: int) -> tuple[Floats, float]:
        """Return the point whose table is nearest to this one, and the distance between their roots."""
        roots = np.sqrt(table + _FAINT)
        points, losses = descend(
            lambda at: np.asarray(((np.sqrt(self.tables(at) + _FAINT) - roots) ** 2).sum(axis=1)),
            starts,
            steps=steps,
            tolerance=1e-20,
        )
        return points[0], float(np.sqrt(losses[0]))

    def setup_at(self, point: Floats, labels: Relabelling) -> Setup:
        """Return the set-up with its knobs at a point and these outputs flipped, and nothing left to tune."""
        states = self._states(point[None])
        strategy = Strategy(states.ravel().tolist(), self._angles(point[None])[0].tolist(), _NO_CLICK)
        strategy = strategy.in_device_labels(labels).within_half_turns()
        pump = float(self._squeezing(point[None], states)[0]) if self._pumped else self._setup.squeezing
        return replace(
            self._setup, optimise_strategy=False, optimise_for=None, strategy=strategy, squeezing=pump
        )


def reordered(points: Floats, inputs: Inputs) -> Floats:
    """Return the points with each party's inputs swapped where its bit of `inputs` is 1."""
    x, y = inputs
    return points[..., [0, 1 + x, 2 - x, 3 + y, 4 - y, *range(5, points.shape[-1])]]


def _rotations(angles: Floats) -> Floats:
    cosine, sine = np.cos(angles), np.sin(angles)
    return np.stack([cosine, -sine, sine, cosine], axis=1).reshape(-1, 2, 2)
