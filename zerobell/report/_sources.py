"""What a result's proof rests on. docs/theorems.md is the full table."""

from zerobell.bell import Kind
from zerobell.protocol import Result

REFERENCES = (
    "Chen, Chen, Chung, Hsieh, Liang and Tabia, arXiv:2401.08452: the protocol and its zero constraints.",
    "Brown, Fawzi and Fawzi, as that paper applies them: bounds on the entropy of one round.",
    "Metger, Fawzi, Sutter and Renner, arXiv:2203.04989: generalised entropy accumulation.",
    "Zhang, Fu and Knill, Phys. Rev. Research 2, 013016: quantum probability estimation.",
    "Dupuis, arXiv:2105.05342: hashing at Rényi order α.",
    "Arqand, Hahn and Tan, arXiv:2405.05912: the chain rule weighted by scores.",
)


def theorems(result: Result) -> list[tuple[str, str]]:
    """Return each step that this result uses, with its standing."""
    plan = result.plan
    renyi, blind = plan.analysis == "renyi", plan.kind is Kind.BLIND
    steps = [
        (True, "Naimark's theorem, the Gauss-Radau error and the variational formula", "quoted from memory"),
        (True, "The certificate's sum of squares", "derived here, and checked in exact arithmetic"),
        (not renyi, "The GEAT", "read as arXiv:2401.08452 quotes it, and not in its own source"),
        (renyi and not blind, "The Araki-Lieb-Thirring inequality", "quoted from memory"),
        (renyi and not blind, "From one round to many", "derived here"),
        (renyi and blind, "The chain rule for blind randomness", "quoted from memory"),
        (not plan.smoothness, "Hashing at order α", "derived here, by interpolation quoted from memory"),
        (renyi and plan.smoothness, "Min-entropy from Rényi entropy", "quoted from memory"),
        (plan.smoothness, "The extractor's loss", "quoted, and not derived here"),
        (result.learned, "The length of stretches", "derived here"),
        (plan.recycle_inputs, "Recycled inputs", "derived here"),
        (plan.source_bias, "A weak seed", "derived here"),
    ]
    return [(step, standing) for used, step, standing in steps if used]
