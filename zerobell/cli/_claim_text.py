"""A certificate's claim, in words and a table."""

import math
from collections.abc import Sequence

from zerobell.bell import SETTINGS, Kind
from zerobell.certification import Certificate, Factor, Tradeoff

_SECRETS = {Kind.LOCAL: "A | E", Kind.GLOBAL: "AB | E", Kind.BLIND: "A | B, E"}


def rounded_down(rate: float) -> str:
    """Show a proved rate to six places, never above itself."""
    return f"{math.floor(rate * 1e6) / 1e6:.6f}"


def entropy_name(claim: Tradeoff | Factor) -> str:
    """Return the entropy that a claim bounds, such as H(AB | E, x=1, y=1)."""
    inputs = "X, Y" if claim.inputs is None else f"x={claim.inputs.x}, y={claim.inputs.y}"
    return f"H({_SECRETS[claim.kind]}, {inputs})"


def _grid(symbol: str, values: Sequence[float]) -> list[str]:
    head = f"    {symbol:<8}" + "".join(f"{f'ab={pair}':>20}" for pair in SETTINGS)
    rows = ("".join(f"{value:>20.12g}" for value in values[k : k + 4]) for k in range(0, 16, 4))
    return [head, *(f"    xy={setting}   {row}" for setting, row in zip(SETTINGS, rows, strict=True))]


def claim_text(certificate: Certificate) -> str:
    """Say what a certificate proves."""
    claim = certificate.claim
    if isinstance(claim, Tradeoff):
        weight = "4μ(x,y)·" if claim.settings_bias else ""
        lines = [
            f"For every quantum strategy ({claim.kind} randomness),",
            f"    {entropy_name(claim)} ≥ {claim.constant!r} + Σ {weight}t·P(a,b|x,y)",
            *_grid("t", claim.table),
        ]
    else:
        lines = [
            f"For every quantum strategy ({claim.kind} randomness, γ = {claim.gamma:g}),",
            f"    F = 2^(β·score) is an estimation factor with power β = {claim.beta:g}",
            *_grid("score", claim.scores),
        ]
        if claim.inputs is not None:
            scores = ", ".join(f"{score:.12g}" for score in claim.scores[16:])
            lines.append(f"    generation at inputs {claim.inputs}, by hashed output: {scores}")
    if claim.settings_bias:
        lines.append(
            f"This holds for any independent settings μ, each biased by up to {claim.settings_bias:g}."
        )
    if (corollary := certificate.corollary) is not None:
        lines.append(f"So with {corollary.statistics}, the rate is at least {rounded_down(corollary.rate)}.")
    return "\n".join(lines)
