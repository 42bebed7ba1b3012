"""One plan from the opening rounds of a record, for the rounds that follow."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from zerobell._errors import RefusalError
from zerobell._progress import Progress
from zerobell.bell import CountTable, Relabelling, Settings
from zerobell.certification import nearest_quantum
from zerobell.protocol.core import Stretch
from zerobell.protocol.core.plans._plan import Plan
from zerobell.protocol.planning._planner import plan
from zerobell.protocol.planning._request import request_of
from zerobell.protocol.planning.learning._recent import Sample

_ADVICE = "Raise `calibrate`, or take a new and longer record, whose length you fix in advance."


def calibration_counts(counts: Sequence[int], settings: Settings) -> CountTable:
    """Count all the calibration rounds. None of them is hashed, so even generation rounds may be used."""
    table = np.reshape(counts[:16], (4, 4))
    if settings.inputs and len(counts) > 16:
        table[settings.inputs.position] += counts[16:]
    return CountTable(table.ravel())


@dataclass
class Calibrated:
    """A source of plans that gives up so many rounds, and then makes the plan that `arguments` ask for."""

    lead: int
    total: int
    settings: Settings
    arguments: dict[str, Any]
    progress: Progress
    _counts: CountTable | None = field(default=None, init=False)

    def observe(self, stretch: Stretch) -> None:
        """Keep the opening's counts."""
        self._counts = self._counts or calibration_counts(stretch.counts, self.settings)

    def propose(self, scored: int) -> Plan | int:
        """Return the opening's length, and then the plan."""
        if (counts := self._counts) is None:
            return self.lead
        _check_enough(counts)
        # A cell that the calibration happened to miss must not be planned as impossible.
        smoothed, settings = CountTable(np.add(counts.counts, 1)), self.settings
        arguments: dict[str, Any] = {
            **self.arguments,
            "gamma": settings.gamma,
            "rounds": self.total - self.lead,
        }
        if not settings.fair:
            arguments["settings"] = settings.chances
        if settings.inputs and "inputs" not in arguments:
            relabelling = Relabelling.best(nearest_quantum(smoothed), request_of(**arguments).game)
            arguments["inputs"] = relabelling.inputs(settings.inputs)
        return replace(plan(smoothed, progress=self.progress, **arguments), fitted_digest=counts.digest)


def _check_enough(counts: CountTable) -> None:
    too_few = f"{counts.trials:,} rounds are too few to calibrate"
    if setting := counts.missing_setting:
        raise RefusalError(f"{too_few}: none is at setting {setting}. {_ADVICE}")
    if abs((sample := Sample(np.array(counts.counts, dtype=float))).sigmas) < 3:
        raise RefusalError(
            f"{too_few}: they give {sample}, which cannot tell a violation from none. {_ADVICE}"
        )
