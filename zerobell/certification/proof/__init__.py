"""What checks a proof or sizes an output. A referee must trust this folder, and no other of the part."""

from zerobell.certification.proof._blocks import Level
from zerobell.certification.proof._certificate import Certificate, Claim, proof_document
from zerobell.certification.proof._claims import Factor, RoundResult, Tradeoff, check_preprocessing
from zerobell.certification.proof._constraints import Constraints
from zerobell.certification.proof._geat import (
    Geat,
    hashed_alphabet,
    smoothing_penalty,
    third_order_penalty,
    variance_penalty,
)
from zerobell.certification.proof._guessing import Guessing
from zerobell.certification.proof._intervals import float_below, interval, log2, upper
from zerobell.certification.proof._keys import (
    FORGERY,
    MOST_TRAFFIC,
    REPLY_BITS,
    exchange_error,
    key_deductions,
    unknown_to_bob,
)
from zerobell.certification.proof._length_rule import LengthRule, analysis_of, game_positions
from zerobell.certification.proof._lengths import (
    HASHING_GAIN,
    counts_cost,
    earned_bits,
    number_cost,
    soundness_cost,
)
from zerobell.certification.proof._renyi import Renyi, check_recyclable, estimation_penalty, run_order
from zerobell.certification.proof._squares import ProofError
from zerobell.certification.proof._statistics import (
    GAME_SHAPE,
    FullStatistics,
    GameStatistics,
    Statistics,
    behaviour_from_json,
    game_from_json,
    game_to_json,
)
from zerobell.certification.proof._stretches import Scored, Terms, stretches_bits, stretches_deductions
from zerobell.certification.proof._thresholds import Threshold, weighed

__all__ = [
    "FORGERY",
    "GAME_SHAPE",
    "HASHING_GAIN",
    "MOST_TRAFFIC",
    "REPLY_BITS",
    "Certificate",
    "Claim",
    "Constraints",
    "Factor",
    "FullStatistics",
    "GameStatistics",
    "Geat",
    "Guessing",
    "LengthRule",
    "Level",
    "ProofError",
    "Renyi",
    "RoundResult",
    "Scored",
    "Statistics",
    "Terms",
    "Threshold",
    "Tradeoff",
    "analysis_of",
    "behaviour_from_json",
    "check_preprocessing",
    "check_recyclable",
    "counts_cost",
    "earned_bits",
    "estimation_penalty",
    "exchange_error",
    "float_below",
    "game_from_json",
    "game_positions",
    "game_to_json",
    "hashed_alphabet",
    "interval",
    "key_deductions",
    "log2",
    "number_cost",
    "proof_document",
    "run_order",
    "smoothing_penalty",
    "soundness_cost",
    "stretches_bits",
    "stretches_deductions",
    "third_order_penalty",
    "unknown_to_bob",
    "upper",
    "variance_penalty",
    "weighed",
]
