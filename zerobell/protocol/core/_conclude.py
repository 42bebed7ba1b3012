"""From rounds to a result: the abort tests, then the extractor. Runs and certified records share this."""

from dataclasses import replace
from typing import TYPE_CHECKING

from zerobell._progress import Progress, silent
from zerobell.protocol.core._public import Provenance
from zerobell.protocol.core._result import Result
from zerobell.protocol.hashing._sink import Sink

if TYPE_CHECKING:
    from zerobell.protocol.core._plan import Plan


def conclude(
    plan: "Plan",
    rounds: Sink,
    *,
    input_bits: int,
    provenance: Provenance,
    progress: Progress = silent,
) -> Result:
    """Judge the rounds by the plan and, if they pass, hash them."""
    rounds.check_complete()
    if replace(rounds.schedule, rounds=plan.rounds) != plan.schedule:
        raise ValueError("the rounds were gathered for another plan")
    counts = plan.public_counts(rounds.test_counts.tolist(), rounds.generation_counts.tolist())
    result = Result(plan=plan, public_counts=counts, input_bits=input_bits, provenance=provenance)
    if not result.accepted:
        return result
    output, seed = rounds.extract(result.output_bits, progress)
    return replace(result, output=output, hash_seed=seed)
