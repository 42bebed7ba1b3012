"""The declaration, the plan, the one loop from rounds to bits, and its result."""

from zerobell.protocol.core._declaration import Declaration, held_to_its_arguments
from zerobell.protocol.core._loop import Before, Fixed, NothingScoredError, PlanSource, accumulate
from zerobell.protocol.core._recount import check_rounds, counted
from zerobell.protocol.core._room import seed_bits
from zerobell.protocol.core.plans._key_terms import (
    SECRET_BITS,
    WORD,
    KeyTerms,
    drawing_rows,
    kept_share,
    setting_chances,
)
from zerobell.protocol.core.plans._limits import MOST_ROUNDS, WEAK_SEED_FAMILY
from zerobell.protocol.core.results._caveats import check_fresh, check_quantum
from zerobell.protocol.core.results._result import BOTH_KEYS, KEY
from zerobell.protocol.core.results._result_file import read_stamped
from zerobell.protocol.core.results._stretches import ScoredRounds, Stretch, terms_of
from zerobell.protocol.core.results._summary import as_text, chsh_text

__all__ = [
    "BOTH_KEYS",
    "KEY",
    "MOST_ROUNDS",
    "SECRET_BITS",
    "WEAK_SEED_FAMILY",
    "WORD",
    "Before",
    "Declaration",
    "Fixed",
    "KeyTerms",
    "NothingScoredError",
    "PlanSource",
    "ScoredRounds",
    "Stretch",
    "accumulate",
    "as_text",
    "check_fresh",
    "check_quantum",
    "check_rounds",
    "chsh_text",
    "counted",
    "drawing_rows",
    "held_to_its_arguments",
    "kept_share",
    "read_stamped",
    "seed_bits",
    "setting_chances",
    "terms_of",
]
