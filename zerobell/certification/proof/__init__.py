"""What checks a proof or sizes an output. A referee must trust this folder, and no other of the part."""

from zerobell.certification.proof._blocks import Level
from zerobell.certification.proof._certificate import Certificate, proof_document
from zerobell.certification.proof._claims import Factor, Tradeoff, check_estimable, setting_distributions
from zerobell.certification.proof._constraints import Constraints
from zerobell.certification.proof._geat import (
    Geat,
    hashed_alphabet,
    smoothing_penalty,
    third_order_penalty,
    variance_penalty,
)
from zerobell.certification.proof._intervals import float_below, interval, log2, upper
from zerobell.certification.proof._renyi import Renyi, estimation_penalty
from zerobell.certification.proof._squares import ProofError
from zerobell.certification.proof._statistics import (
    FullStatistics,
    GameStatistics,
    game_from_json,
    game_to_json,
)

__all__ = [
    "Certificate",
    "Constraints",
    "Factor",
    "FullStatistics",
    "GameStatistics",
    "Geat",
    "Level",
    "ProofError",
    "Renyi",
    "Tradeoff",
    "check_estimable",
    "estimation_penalty",
    "float_below",
    "game_from_json",
    "game_to_json",
    "hashed_alphabet",
    "interval",
    "log2",
    "proof_document",
    "setting_distributions",
    "smoothing_penalty",
    "third_order_penalty",
    "upper",
    "variance_penalty",
]
