from zerobell.extractor.bits._bits import Packed

def multiply(
    out: Packed,
    m: int,
    seed: Packed,
    period: int,
    start: int,
    source: Packed,
    n: int,
    path: str,
    threads: int,
    /,
) -> None: ...
def paths() -> list[str]: ...
