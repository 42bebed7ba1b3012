"""Readers of a lab's files, one module a format."""

from zerobell.lab.reading._read import Paths, read_all_settings

__all__ = ["Paths", "read_all_settings"]
