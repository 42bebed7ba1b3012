from zerobell.bell import Floats

def minimise(
    points: Floats, values: Floats, rows: Floats, beta: float, blind: bool, steps: int, tolerance: float, /
) -> None: ...
