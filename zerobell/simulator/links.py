"""Bob's third setting on a simulated source: his outputs at y = 2, with his lost particles kept apart."""

import math
from dataclasses import replace

import numpy as np
from scipy.optimize import minimize_scalar

from zerobell._errors import InputError
from zerobell.bell import Behaviour, Floats
from zerobell.bell.links import Link, error_table
from zerobell.simulator.noise import NO_CLICK
from zerobell.simulator.setups import DRIFTS, Setup
from zerobell.simulator.strategies import Strategy

_ANGLES = np.linspace(-math.pi, math.pi, 12, endpoint=False)


def key_tables(setup: Setup, angle: float) -> Floats:
    """Return P(a, b | x, y = 2) of a set-up's strategy, shaped (2, 2, 3), with Bob's axis at this angle."""
    assert setup.strategy is not None
    fixed = setup.no_click or setup.strategy.no_click or NO_CLICK
    # Bob measures there at both inputs, and reports a lost particle as 0 at one and as 1 at the other.
    twin = Strategy(setup.strategy.state, [*setup.strategy.angles[:2], angle, angle], f"{fixed[:2]}01")
    turned = replace(setup, strategy=twin, no_click=None)
    as_zero, as_one = turned.degrade(turned.noiseless).behaviour.array.reshape(2, 2, 2, 2).swapaxes(0, 1)
    if setup.photons and setup.detectors != 2:
        return np.pad(as_zero, ((0, 0), (0, 0), (0, 1)))
    tables = np.stack([as_one[..., 0], as_zero[..., 1], as_zero[..., 0] - as_one[..., 0]], axis=-1)
    return np.where(tables < 1e-15, 0, tables)


def settled_link(setup: Setup, behaviour: Behaviour) -> tuple[Setup, Link]:
    """Return the link of a set-up whose tests have this behaviour, and the set-up with its choices made.

    An input or an axis that is not given is the one that leaves Bob least in doubt.
    """
    if drifting := setup.named_noise.keys() & set(DRIFTS):
        raise InputError(f"a key's link is simulated only as steady, so `{min(drifting)}` must go.")
    if setup.qber is not None or setup.key_table:
        table = error_table(setup.qber) if setup.qber is not None else setup.key_table
        if setup.qber is None and setup.named_noise:
            raise InputError(
                f"`{min(setup.named_noise)}` cannot act on a measured table at y = 2. Give `qber`."
            )
        return setup, Link(behaviour, table or (), setup.key_input or 0)
    if setup.strategy is None:
        raise InputError("a key needs Bob's outputs at y = 2. Give `qber`, or `counts` with rows for y = 2.")

    def doubt(angle: float, x: int) -> float:
        return float(Link(behaviour, key_tables(setup, angle)[x], x).unknown_bits()[-1])

    def best_angle(x: int) -> float:
        if setup.key_angle is not None:
            return setup.key_angle
        near = min(_ANGLES, key=lambda angle: round(doubt(angle, x), 9))
        found = minimize_scalar(doubt, bounds=(near - 0.6, near + 0.6), args=(x,), options={"xatol": 1e-7})
        return math.remainder(found.x, 2 * math.pi)

    inputs = (0, 1) if setup.key_input is None else (setup.key_input,)
    angle, x = min(((best_angle(x), x) for x in inputs), key=lambda choice: round(doubt(*choice), 7))
    return replace(setup, key_angle=angle, key_input=x), Link(behaviour, key_tables(setup, angle)[x], x)
