"""What counts say about a device, if its rounds are independent. No certificate rests on any of this."""

from dataclasses import dataclass

import numpy as np

from zerobell import bell
from zerobell.bell import CountTable, Relabelling
from zerobell.lab.importers import Record

_STRETCHES = 16


@dataclass(frozen=True)
class NearestClass:
    """The zero class whose cells lie furthest below all the others."""

    name: str
    relabelling: Relabelling
    zero_tolerance: float
    """The largest frequency among its zero cells."""
    contrast: float
    """The smallest frequency among the other cells, over that. Near 1, no cell stands out."""


def nearest_class(counts: CountTable) -> NearestClass:
    """Compare a table with each of the paper's classes, under the relabelling that suits it best."""
    # One trial's worth, so that empty cells compare as small rather than as 0/0.
    floor = 4 / counts.trials
    candidates = []
    for game in map(bell.game, bell.CLASSES):
        if zeros := [cell.position for cell in game.zeros]:
            relabelling = Relabelling.best(counts.frequencies, game)
            table = relabelling.apply(counts.frequencies).array
            contrast = (np.delete(table, zeros).min() + floor) / (table[zeros].max() + floor)
            candidates.append(
                NearestClass(game.name, relabelling, float(table[zeros].max()), float(contrast))
            )
    return max(candidates, key=lambda candidate: candidate.contrast)


@dataclass(frozen=True)
class Drift:
    """The point of a record at which the outcomes before and after differ most surely."""

    share: float
    """Where that point lies, from 0 to 1."""
    p_value: float
    """Of a G-test, multiplied by the number of points tried."""
    chsh_before: float | None
    chsh_after: float | None
    """S on each side, under the whole record's relabelling. None where a side lacks a setting."""


def drift(tests: Record, relabelling: Relabelling) -> Drift:
    """Test whether the outcomes at each setting keep their distribution through a record."""
    from scipy.special import chdtrc, xlogy

    edges = [tests.rounds * step // _STRETCHES for step in range(_STRETCHES + 1)]
    stretches = [tests.part(edges[step], edges[step + 1]).tally() for step in range(_STRETCHES)]
    running = np.cumsum(stretches, axis=0).reshape(-1, 4, 4)
    splits = [np.array([before, running[-1] - before], float) for before in running[:-1]]
    p_values = []
    for sides in splits:
        expected = sides.sum(2, keepdims=True) * sides.sum(0) / sides.sum((0, 2)).clip(1)[:, None]
        statistic = 2 * xlogy(sides, sides / np.where(expected > 0, expected, 1)).sum()
        freedom = ((sides.any(0).sum(1) - 1) * sides.any(2).all(0)).sum()
        p_values.append((float(chdtrc(freedom, max(statistic, 0))) if freedom else 1.0, -statistic))
    worst = p_values.index(min(p_values))
    before, after = (
        8 * relabelling.apply(CountTable(side).frequencies).win - 4 if side.any(1).all() else None
        for side in splits[worst]
    )
    return Drift((worst + 1) / _STRETCHES, min(1.0, len(splits) * p_values[worst][0]), before, after)
