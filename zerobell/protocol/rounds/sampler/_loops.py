"""The compiled inner loops, or their NumPy twins where no compiler was at hand."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import zerobell.protocol.rounds.sampler._twins as loops
else:
    try:
        import zerobell.protocol.rounds.sampler._compiled as loops
    except ImportError:
        import zerobell.protocol.rounds.sampler._twins as loops

__all__ = ["loops"]
