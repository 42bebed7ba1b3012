"""The sparse SDPA format: minimise c·v such that Σ v_i·F_i - F₀ is positive semidefinite."""

import numpy as np

from zerobell._storage import AnyPath, whole_file
from zerobell.certification.solvers._form import Programme


def write(programme: Programme, path: AnyPath, title: str) -> None:
    """Store a programme, so that the file's least value is the programme's.

    The format has no constant term. A last variable carries it, held above it by a last block of size 1.
    """
    last, sizes = len(programme.costs), [*programme.sizes, 1]
    head = [
        f'"zerobell-relaxation" version 1: {title}',
        str(last),
        str(len(sizes)),
        " ".join(map(str, sizes)),
        " ".join(map(repr, [*programme.costs[1:].tolist(), 1.0])),
    ]
    with whole_file(path) as stream:
        stream.write("".join(f"{line}\n" for line in head).encode("ascii", "replace"))
        for block, (variables, rows, columns, values) in enumerate(programme.entries(), 1):
            signed = np.where(variables == 0, -values, values).tolist()
            lines = zip(variables.tolist(), (rows + 1).tolist(), (columns + 1).tolist(), signed, strict=True)
            stream.write("".join(f"{k} {block} {i} {j} {value!r}\n" for k, i, j, value in lines).encode())
        stream.write(
            f"0 {len(sizes)} 1 1 {float(programme.costs[0])!r}\n{last} {len(sizes)} 1 1 1.0\n".encode()
        )
