"""A plan in words."""

from statistics import NormalDist

from zerobell._layout import three_figures
from zerobell.bell import Kind
from zerobell.protocol.core.plans import _key_terms
from zerobell.protocol.core.plans._key_terms import SECRET_BITS, KeyTerms
from zerobell.protocol.core.plans._rules import PlanRules


def rows(plan: PlanRules) -> list[tuple[str, str]]:
    """Return what the plan does and what it gives, as labels and sentences."""
    if plan.key:
        return _key_rows(plan, plan.key)
    analysis = "GEAT" if plan.analysis == "geat" else "Rényi analysis"
    output, net = f"{plan.output_bits:,} bits", f"{plan.net_rate:#.5g} bits per round"
    risk, spread = plan.abort_probability, plan.output_spread
    failing = f"at most {risk:.3g} of runs" if risk > 1e-100 else "practically none"
    if plan.length == "variable":
        net = f"{net} on average, ± {spread / plan.rounds:.2g}"
        output = f"{plan.output_bits:,} ± {spread:,.0f} bits, as the score decides"
        if plan.output_bits < 2 * spread:
            most = three_figures(plan.output_bits + 2 * spread)
            output = f"{plan.output_bits:,} bits at the mean score, and from 0 to about {most} by luck"
        if risk > 0.25 and spread:
            # The bound says little here, so the normal approximation speaks.
            failing = f"roughly {max(0.01, NormalDist(plan.output_bits, spread).cdf(1)):.0%} of runs"
    seed_cost = float(plan.deductions(plan.rounds).get("Weak seed", 0))
    rows = [
        ("Protocol", f"{plan.game.title}, {plan.kind} randomness, {analysis}"),
        ("Rounds", f"{plan.rounds:,}{',' if plan.gamma == 1 else ';'} {plan.settings}"),
        ("Stations", plan.settings.needs),
        ("Relabelling", str(plan.relabelling)),
        *(
            ("Abort test", f"{t.name}: at {'least' if t.at_least else 'most'} {t.threshold:,.0f}")
            for t in plan.tests
        ),
        (
            "Honest aborts" if plan.length == "fixed" else "Empty runs",
            f"{failing}, at S = {plan.expected.chsh:.4f}",
        ),
        ("Output", f"{output}, at soundness {plan.soundness:g}"),
        ("Inputs cost", f"about {plan.expected_input_bits:,.0f} bits"),
        ("Net rate", net) if not plan.source_bias else ("Weak seed", f"costs {seed_cost:,.0f} bits"),
    ]
    if plan.recycle_inputs:
        rows.append(("Recycling", "the inputs are hashed too, so they must stay secret"))
    if (plan.kind, plan.analysis) == (Kind.LOCAL, "renyi") and plan.gamma > 0.5:
        rows.append(("Note", "a test hashes both outputs, so these bits come from Bob's too"))
    return rows


def _key_rows(plan: PlanRules, key: KeyTerms) -> list[tuple[str, str]]:
    limit = float(_key_terms.setting_chances(plan.settings) @ plan.link.unknown_bits(plan.preprocessing))
    syndrome = f"about {key.syndrome_bits(plan.scored_rounds, None):,} bits"
    if limit > 1e-6:
        syndrome += f", {key.mean_rate / limit:.3f} times Shannon's limit"
    flips = f"Alice flips each key round's bit with probability {plan.preprocessing:g}"
    return [
        ("Protocol", f"key distribution over {plan.rounds:,} rounds, at β = {plan.beta:g}"),
        ("Link", str(plan.link)),
        *_key_terms.drawing_rows(plan.settings, key.own_settings),
        *[("Preprocessing", flips)] * bool(plan.preprocessing),
        ("Syndrome", syndrome),
        (
            "Key",
            f"{plan.output_bits:,} ± {plan.output_spread:,.0f} bits, at soundness {plan.soundness:g}",
        ),
        ("Net rate", f"{plan.net_rate:#.4g} bits per round, after {SECRET_BITS} for authentication"),
    ]
