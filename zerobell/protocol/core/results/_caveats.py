"""What published counts say against the assumptions."""

from collections.abc import Sequence

from zerobell._errors import RefusalError
from zerobell.bell import CountTable
from zerobell.protocol.core.plans._plan import Plan
from zerobell.protocol.rounds.checks import beyond_quantum, signalling


def check_fresh(test_counts: Sequence[int] | None, plan: Plan) -> None:
    """Refuse the data that a plan was fitted to."""
    if test_counts and plan.fitted_digest and CountTable(test_counts).digest == plan.fitted_digest:
        raise RefusalError(
            "the plan was fitted to this very data, and a bound tuned on the rounds that it certifies is "
            "unsound. Record fresh rounds, or leave out `plan`."
        )


def check_quantum(*test_counts: Sequence[int]) -> None:
    """Refuse counts that are clearly beyond the quantum set."""
    for counts in filter(beyond_quantum, map(CountTable, test_counts)):
        raise RefusalError(
            f"no isolated quantum devices give these counts: {counts.trials:,} tests have "
            f"S = {counts.frequencies.chsh:.3f}, and lie far outside the quantum set. Look for rounds that "
            "were dropped, or for a way in which one side learns the other's setting."
        )


def contradictions(*test_counts: Sequence[int]) -> tuple[str, ...]:
    """Return the surest sign of signalling in any of these counts, if chance is ruled out."""
    seen = max((signalling(CountTable(counts)) for counts in test_counts), key=lambda seen: seen.sigmas)
    return seen.sure * (
        f"The data contradict the guarantee: the tests signal, by {seen.sigmas:.0f} standard deviations, "
        f"which isolated devices do not. The chance of {seen.marginal} moves with the other side's setting.",
    )
