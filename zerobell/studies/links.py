"""From a description of a device to a key's link, tuned for the key rate if it says so."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.optimize import minimize
from scipy.special import entr

from zerobell import bell
from zerobell._errors import InputError
from zerobell._layout import Row
from zerobell._progress import Progress, silent
from zerobell.bell import Behaviour, CountTable, Floats, Game, Kind
from zerobell.bell.links import Link, white_noise
from zerobell.certification import nearest_quantum
from zerobell.keys.correction import overhead
from zerobell.keys.planning import entropy_near
from zerobell.protocol import Plan
from zerobell.simulator import Setup, Strategy
from zerobell.simulator.links import settled_link
from zerobell.studies._strategy_choice import DeviceChoice, choose_device

_NO_KEY: dict[str, Any] = dict.fromkeys(("qber", "key_angle", "key_input", "key_table"))
_STEP = 1e-6


def with_chsh(setup: Setup, chsh: float) -> Setup:
    """Return a link under white noise. Unless it is given, the error rate is that noise's own."""
    if replace(setup, adversary=None, cheat_share=None, **_NO_KEY) != Setup():
        raise InputError(
            "`chsh` describes a key's whole link, with `qber`. Leave out the other device options."
        )
    table = white_noise(chsh)
    return replace(
        setup, table=table, qber=(1 - chsh / math.sqrt(8)) / 2 if setup.qber is None else setup.qber
    )


def choose_link(
    setup: Setup,
    game: str | Game = "chsh",
    *,
    plan: Plan | None = None,
    preprocessing: float | None = None,
    at_limit: bool = False,
    progress: Progress = silent,
) -> tuple[DeviceChoice, Link]:
    """Build the device that `setup` describes, as `choose_device` does, and its link.

    `optimise_for="bits"` tunes for the asymptotic key rate, with this or the best `preprocessing`, and with
    our decoder's syndrome or one `at_limit`. A `qber` alone means white noise or, with a plan, its tests.
    """
    bare = replace(setup, adversary=None, cheat_share=None, **_NO_KEY) == Setup()
    if plan:
        table = plan.link.table if bare and setup.qber is None else setup.key_table
        setup, preprocessing = replace(setup, key_input=plan.link.x, key_table=table), plan.preprocessing
    elif bare and setup.qber is not None:
        setup = with_chsh(setup, math.sqrt(8) * (1 - 2 * setup.qber))
    tuned = setup.optimise_for == "bits"
    if (tuned or setup.table is not None) and bell.game(game) != bell.game("chsh"):
        raise InputError(
            "a key is proved from all 16 cells, so `game` only names an ideal device, and this link is "
            "another. Leave out the game."
        )
    if tuned:
        progress("Tuning the link", 0, 0)
        setup = _tuned(
            setup, preprocessing, lambda limit: limit + (0 if at_limit else float(overhead(limit)))
        )
    choice = choose_device(
        replace(setup, **_NO_KEY), bell.game(game), Kind.LOCAL, plan=plan, progress=progress
    )
    expected = choice.expected
    behaviour = nearest_quantum(expected) if isinstance(expected, CountTable) else expected
    settled, link = settled_link(
        replace(choice.setup, **{name: getattr(setup, name) for name in _NO_KEY}), behaviour
    )
    if isinstance(expected, CountTable):
        link = Link(behaviour, link.table, link.x, expected)
    description = choice.description.replace("qubits in the given state", "tuned qubits", int(tuned))
    if isinstance(setup.table, Behaviour) and np.allclose(
        setup.table.array, white_noise(min(setup.table.chsh, 2.828427)).array
    ):
        description = description.replace("emulator of the given behaviour", "white noise")
    return replace(choice, setup=settled, tuned=choice.tuned or tuned, description=description), link


def link_dials(choice: DeviceChoice) -> list[Row]:
    """Return what a tuning says to set in the lab, with Bob's third setting."""
    if not choice.tuned or (angle := choice.setup.key_angle) is None:
        return choice.dials
    if choice.setup.photons:
        return [
            *choice.dials,
            ("At y = 2", f"Bob's polariser is at {math.degrees(angle / 2) % 180 - 90:.2f}°"),
        ]
    return [*choice.dials, ("At y = 2", f"Bob's axis is at {math.degrees(angle):.2f}°")]


def _tuned(setup: Setup, preprocessing: float | None, cost: Callable[[float], float]) -> Setup:
    """Climb the key rate over the state cos θ·|00⟩ + sin θ·|11⟩, five axes, the flip and any free pump.

    The relaxation's multipliers give the entropy's slope in the 16 cells, so a step needs only two solves.
    """
    if setup.qber is not None or setup.key_angle is not None:
        raise InputError("`optimise_for` chooses Bob's third setting too, so `qber` and `key_angle` must go.")
    x, pumped = setup.key_input or 0, setup.photons and setup.mean_pairs is None and setup.squeezing is None
    steady = replace(setup, optimise_for=None, optimise_strategy=False, visibility=setup.noise.visibility)

    def at(point: Floats) -> Setup:
        theta, key, other, first, second, third, _, pump = point.tolist()
        angles = [*[key, other][:: -1 if x else 1], first, second]
        strategy = Strategy([math.cos(theta), 0, 0, math.sin(theta)], angles, "0000")
        chosen = replace(steady, strategy=strategy, key_angle=math.remainder(third, 2 * math.pi), key_input=x)
        return replace(chosen, mean_pairs=math.exp(pump)) if pumped else chosen

    def link_at(point: Floats) -> Link:
        chosen = at(point)
        return settled_link(chosen, chosen.degrade(chosen.noiseless).behaviour)[1]

    def loss(point: Floats, relative: bool) -> tuple[float, Floats]:
        """A negative rate would be best with no entanglement, unless it is taken `relative` to the most."""
        flip, table = point[6], link_at(point).behaviour
        entropy, slope = entropy_near(table, x, flip)
        by_flip = (
            0.0 if preprocessing is not None else (entropy_near(table, x, flip + 1e-3)[0] - entropy) / 1e-3
        )

        def near(moved: Floats) -> float:
            link = link_at(moved)
            known = entropy + slope @ (link.behaviour.array - table.array) + by_flip * (moved[6] - flip)
            most = (1 - 2 * moved[6]) ** 2 * entr(link.tables()[-1].sum(axis=1)).sum() if relative else 1
            return float((cost(link.unknown_bits(moved[6])[-1]) - known) / most)

        here, steps = near(point), np.array([_STEP] * 6 + [1e-3, _STEP])
        return here, np.array(
            [(near(point + np.eye(8)[k] * steps) - here) / steps[k] if free[k] else 0 for k in range(8)]
        )

    free = [True] * 6 + [preprocessing is None, pumped]
    flips = (0.001, 0.4) if preprocessing is None else (preprocessing,) * 2
    bounds = [(0.05, math.pi / 2 - 0.05), *[(None, None)] * 5, flips, (-7, 2)]
    theta = float(np.interp(min(setup.noise.pair("efficiency")), [0.8, 0.9, 1], [0.35, 0.65, math.pi / 4]))
    tilt, flip = math.atan(math.sin(2 * theta)), float(np.clip(0.8 * (math.pi / 4 - theta) ** 2, *flips))
    point = np.array([theta, 0, math.pi / 2, tilt, -tilt, 0, flip, -1.0])

    def until_positive(intermediate_result: Any) -> None:
        if intermediate_result.fun < 0:
            raise StopIteration

    for relative in (True, False):
        options = {"maxfun": 40, "ftol": 1e-5, "gtol": 1e-4}
        callback = until_positive if relative else None
        found = minimize(
            loss, point, (relative,), "L-BFGS-B", True, bounds=bounds, options=options, callback=callback
        )
        point = found.x
        if found.fun >= 0:
            break
    return at(point)
