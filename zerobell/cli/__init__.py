"""The `zerobell` command. Each subcommand is a module with an `EXAMPLE`, `configure` and `execute`."""

from zerobell.cli._main import main
from zerobell.cli._parser import build_parser as build_parser

__all__ = ["main"]
