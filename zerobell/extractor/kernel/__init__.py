"""Carry-less products of long strings: in C for each kind of processor, or by SciPy without a compiler."""
