"""A certificate's claim, in words and a table. Every number is printed in full."""

from collections.abc import Sequence
from fractions import Fraction

from zerobell._layout import aligned, rounded_down, rounded_up
from zerobell.bell import SETTINGS, Kind
from zerobell.certification import Certificate, Factor, Tradeoff
from zerobell.certification.proof import Claim, FullStatistics, Guessing, Statistics


def claim_text(certificate: Certificate) -> str:
    """Say what a certificate proves."""
    claim = certificate.claim
    lines = [f"For every quantum strategy ({claim.kind} randomness),"]
    lines += _factor(claim) if isinstance(claim, Factor) else _inequality(claim)
    if isinstance(claim, Factor) and claim.one_source:
        lines.append(f"This holds where x has a bias of up to {claim.settings_bias}, and y too, given x.")
    elif claim.settings_bias:
        lines.append(f"This holds for independent inputs, each with a bias of up to {claim.settings_bias}.")
    if flip := certificate.preprocessing:
        lines.append(f"In a generation round, a is Alice's output once flipped with probability {flip}.")
    if (corollary := certificate.corollary) is not None:
        rate = f"{rounded_down(corollary.rate)} bits per round"
        if (guessed := certificate.guessing_probability) is None:
            conclusion = f"the rate is at least {rate}"
        else:
            conclusion = f"P_guess is at most {rounded_up(guessed)}, and the min-entropy is at least {rate}"
        lines += [f"So {conclusion}, for any device with", *_statistics(corollary.statistics)]
    return "\n".join(lines)


def _secret(claim: Claim) -> str:
    inputs = "X, Y" if claim.inputs is None else f"x={claim.inputs.x}, y={claim.inputs.y}"
    return f"{claim.kind.secret}, {inputs}"


def _inequality(claim: Tradeoff | Guessing) -> list[str]:
    name, relation, sign = ("H", "≥", 1) if isinstance(claim, Tradeoff) else ("P_guess", "≤", -1)
    weight = "4μ(x,y)·" if claim.settings_bias else ""
    bound = f"{claim.constant} + Σ {weight}t·P(a,b|x,y)"
    # A double's shortest decimal is not quite the double, and the inequality must hold as it is printed.
    constant, *table = (sign * (Fraction(repr(n)) - Fraction(n)) for n in (claim.constant, *claim.table))
    if (excess := constant + 4 * max(table)) > 0:
        digits = len(str(excess.numerator)) - len(str(excess.denominator)) + 1
        bound += f" {'-' if sign > 0 else '+'} 1e{digits}"
    return [f"    {name}({_secret(claim)}) {relation} {bound}", *_grid("t", claim.table)]


def _factor(claim: Factor) -> list[str]:
    lines = ["    F = 2^(β·score) is a quantum estimation factor", *_grid("score", claim.scores)]
    chances = ", ".join(map(repr, claim.chances))
    rows = [("Power β", repr(claim.beta))]
    if claim.inputs is None:
        events = "P(x=1), P(y=1)" if len(claim.chances) == 2 else "μ(00), μ(01), μ(10), μ(11)"
        rows.append(("Settings", f"{events} = {chances}"))
    else:
        outputs = ["a=0", "a=1"] if claim.kind is Kind.LOCAL else [f"ab={pair}" for pair in SETTINGS]
        drawn = f"P(x=1), P(y=1) = {chances}" if not claim.settings.fair else "uniform inputs"
        rows.append(("Tests", f"γ = {claim.gamma} of rounds, with {drawn} and the scores above"))
        rows.append(("Generation", f"the other rounds, at inputs {claim.inputs}"))
        scores = zip(outputs, claim.scores[16:], strict=True)
        rows += [(f"Score of {output}", repr(score)) for output, score in scores]
    return [*lines, aligned(rows)]


def _statistics(statistics: Statistics) -> list[str]:
    if isinstance(statistics, FullStatistics):
        return _grid("P", statistics.behaviour.table)
    game = statistics.game
    rows = [("Win rate" if game.is_chsh else "Bell value", f"at least {statistics.value}")]
    if not game.is_chsh:
        rows.append(("Expression", game.formula))
    rows += [(str(cell), f"at most {statistics.zero_tolerance}") for cell in game.zeros]
    return [aligned(rows)]


def _grid(symbol: str, values: Sequence[float]) -> list[str]:
    lines = [f"    {symbol:<10}{'b=0':>26}{'b=1':>26}"]
    for k in range(8):
        lines.append(f"    xy={SETTINGS[k // 2]} a={k % 2} {values[2 * k]!r:>26}{values[2 * k + 1]!r:>26}")
    return lines
