from typing import Any

from numpy.typing import NDArray

from zerobell.bell import Floats

def add_traces(hessians: Floats, duals: Floats, inverses: Floats, terms: NDArray[Any], /) -> None: ...
def eliminate(
    matrices: Floats, roots: Floats, couplings: Floats, groups: int, n: int, kept: int, ridge: float, /
) -> bool: ...
def follow_path(
    t: Floats,
    multipliers: Floats,
    weights: Floats,
    rows: Floats,
    bounds: Floats,
    beta: float,
    aversion: float,
    tolerance: float,
    /,
) -> None: ...
