"""One-way error correction at a rate that adapts. Nothing here is trusted: a fault costs only key."""

from zerobell.keys.correction._design import designed, overhead
from zerobell.keys.correction._parties import guesses, syndrome_of

__all__ = ["designed", "guesses", "overhead", "syndrome_of"]
