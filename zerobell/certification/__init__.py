"""Single-round entropy bounds, their certificates, and the attacks that bracket them.

Only `proof` is trusted. The other folders find proofs, and load on first use, so that a check needs none.
"""

from typing import TYPE_CHECKING

from zerobell._lazy import on_first_use
from zerobell.certification.proof import Certificate, Factor, ProofError, Tradeoff

if TYPE_CHECKING:
    from zerobell.certification._bracket import Rate
    from zerobell.certification._quantum_set import beyond_quantum
    from zerobell.certification._rate import rate, usual_inputs
    from zerobell.certification.attacks import Attack, Strategy
    from zerobell.certification.relaxation import nearest_quantum
    from zerobell.certification.review import verify_certificate
else:
    __getattr__ = on_first_use(
        __name__,
        {
            "Attack": "attacks",
            "Rate": "_bracket",
            "Strategy": "attacks",
            "beyond_quantum": "_quantum_set",
            "nearest_quantum": "relaxation",
            "rate": "_rate",
            "usual_inputs": "_rate",
            "verify_certificate": "review",
        },
    )

__all__ = [
    "Attack",
    "Certificate",
    "Factor",
    "ProofError",
    "Rate",
    "Strategy",
    "Tradeoff",
    "beyond_quantum",
    "nearest_quantum",
    "rate",
    "usual_inputs",
    "verify_certificate",
]


def __dir__() -> list[str]:
    return __all__
