"""A plan, for people and as JSON."""

from zerobell._documents import Document
from zerobell._layout import aligned
from zerobell.protocol import Plan
from zerobell.protocol.core import seed_bits


def plan_fields(plan: Plan) -> Document:
    """Return the plan file's keys without its proof, and a few figures more."""
    return {
        **plan.to_dict(),
        "settings": [float(share) for share in plan.settings.shares],
        "separable": plan.settings.separable,
        "device_inputs": None if plan.gamma == 1 else str(plan.device_inputs),
        "output_spread": plan.output_spread,
        "input_bits": round(plan.expected_input_bits),
        "hash_seed_bits": seed_bits(plan),
        "min_entropy": plan.min_entropy if plan.length == "fixed" else None,
        "budget": dict(plan.budget),
    }


def plan_rows(plan: Plan, *more: tuple[str, str]) -> str:
    """Lay out what the plan does and what it gives."""
    return aligned([*plan.rows(), ("Hash seed", f"{seed_bits(plan):,} bits ({plan.extractor})"), *more])
