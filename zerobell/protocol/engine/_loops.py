"""The compiled inner loops, or their NumPy twins where no compiler was at hand."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import zerobell.protocol.engine._plain as loops
else:
    try:
        import zerobell.protocol.engine._compiled as loops
    except ImportError:
        import zerobell.protocol.engine._plain as loops

__all__ = ["loops"]
