"""From rounds to a result: the abort tests, then the extractor. Runs and certified records share this."""

from dataclasses import replace
from typing import TYPE_CHECKING

from zerobell._progress import Progress, silent
from zerobell.protocol._account import Provenance
from zerobell.protocol._hashing import hashed, seed_bits
from zerobell.protocol._result import Result
from zerobell.protocol.engine._accumulator import Accumulator
from zerobell.protocol.engine._sources import BitSource

if TYPE_CHECKING:
    from zerobell.protocol._plan import Plan


def conclude(
    plan: "Plan",
    rounds: Accumulator,
    hash_seed: BitSource,
    *,
    input_bits: int,
    provenance: Provenance,
    progress: Progress = silent,
) -> Result:
    """Judge the rounds by the plan and, if they pass, hash them. The seed is read only then."""
    if rounds.schedule != plan.schedule:
        raise ValueError("the rounds were gathered for another plan")
    string = rounds.hashed_string()
    counts = plan.public_counts(rounds.test_counts.tolist(), rounds.generation_counts.tolist())
    result = Result(plan=plan, public_counts=counts, input_bits=input_bits, provenance=provenance)
    if not result.accepted:
        return result
    progress("Drawing the hash seed", 0, 0)
    seed = hash_seed.take_bits(seed_bits(plan))
    progress("Extracting the bits", 0, 0)
    return replace(result, output=hashed(plan, string, seed), hash_seed=seed)
