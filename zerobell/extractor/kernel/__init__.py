"""Carry-less products of long strings: in C for each kind of processor, or by SciPy without a compiler."""

from zerobell.extractor.kernel._convolution import NO_KERNEL, is_compiled

__all__ = ["NO_KERNEL", "is_compiled"]
