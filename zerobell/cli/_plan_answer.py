"""A plan, for people and as JSON."""

from zerobell._documents import Document
from zerobell._layout import aligned
from zerobell.bell import Kind
from zerobell.protocol import Plan, seed_bits
from zerobell.protocol.files import choices, figures

_ANALYSES = {"geat": "GEAT", "renyi": "Rényi analysis"}


def plan_fields(plan: Plan) -> Document:
    """Return the plan file's keys without its proof, and a few figures more."""
    return {
        **figures(plan),
        **choices(plan),
        "device_inputs": None if plan.gamma == 1 else str(plan.device_inputs),
        "input_bits": round(plan.expected_input_bits),
        "hash_seed_bits": seed_bits(plan),
        "min_entropy": plan.min_entropy,
        "budget": dict(plan.budget),
    }


def plan_rows(plan: Plan) -> str:
    """Lay out what the plan does and what it gives."""
    game = "your own game" if plan.game.name == "custom" else f"class {plan.game.name}"
    rounds = f"{plan.rounds:,}, all of them tests"
    if plan.gamma < 1:
        rounds = (
            f"{plan.rounds:,}; γ = {plan.gamma:g} of them test, and the rest use inputs {plan.device_inputs}"
        )
    if plan.settings_bias:
        rounds += f", with settings biased by up to {plan.settings_bias:g}"
    rows = [
        ("Protocol", f"{game}, {plan.kind} randomness, {_ANALYSES[plan.analysis]}"),
        ("Rounds", rounds),
        ("Relabelling", str(plan.relabelling)),
        *(
            (test.name, f"at {'least' if test.at_least else 'most'} {test.threshold:,.0f}")
            for test in plan.tests
        ),
        ("Honest aborts", f"at most {plan.abort_probability:.3g} of runs, at S = {plan.expected.chsh:.4f}"),
        ("Output", f"{plan.output_bits:,} bits, at soundness {plan.soundness:g}"),
        ("Inputs cost", f"about {plan.expected_input_bits:,.0f} bits"),
        ("Hash seed", f"{seed_bits(plan):,} bits ({plan.extractor}), which can be used again"),
        ("Net rate", f"{plan.net_rate:.4f} bits a round"),
    ]
    if (plan.kind, plan.analysis, plan.gamma) == (Kind.LOCAL, "renyi", 1):
        rows.append(("Note", "every round hashes both outputs, so these are the global plan's bits"))
    return aligned(rows)
