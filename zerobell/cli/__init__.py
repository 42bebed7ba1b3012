"""The `zerobell` command. Each subcommand is a module with an `EXAMPLE`, `configure` and `execute`."""

from zerobell.cli._main import main

__all__ = ["main"]
