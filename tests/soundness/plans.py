"""One proved variable-length plan of each sort. β is large, where a wrong power of anything shows most."""

from dataclasses import replace
from functools import cache

from zerobell import simulator
from zerobell.bell import Inputs, Kind, Settings
from zerobell.protocol.planning import fitted_plan

PERFECT = simulator.ideal("chsh")
SORTS = {
    "global, biased": (Kind.GLOBAL, Settings((0.3, 0.4), bias=0.02)),
    "local, spot-checking": (Kind.LOCAL, Settings(gamma=0.5, inputs=Inputs(0, 1))),
    "blind, uneven": (Kind.BLIND, Settings((0.4, 0.2, 0.2, 0.2))),
}
NAMES = [*SORTS, "global, biased, recycled", "local, spot-checking, recycled"]


def proved(kind, settings, **size):
    counts = 1e6 * PERFECT.with_visibility(0.999).behaviour.array
    return fitted_plan(counts, settings=settings, kind=kind, soundness=1e-3, **size)


@cache
def planned(name):
    if name.endswith(", recycled"):
        return replace(planned(name.removesuffix(", recycled")), recycle_inputs=True)
    return proved(*SORTS[name], rounds=10_000, beta=0.05)
