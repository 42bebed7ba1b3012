"""The library's messages name Python's arguments, in backticks. A command shows its flags in their place."""

import re
from collections.abc import Collection

_ARGUMENT = re.compile(r"`([a-z][a-z_]*)(?:=([^`]+))?`")

# Where a flag is not simply its argument with hyphens. The first that the command has is used.
_OTHER_NAMES = {
    "gamma=1": ("--all-test",),
    "game": ("--class",),
    "directory": ("--out",),
}


def in_flags(text: str, flags: Collection[str]) -> str:
    """Return the text with each argument as the flag that sets it. Other words in backticks stay.

    >>> in_flags("Use `analysis='renyi'` or `gamma=1`.", {"--analysis", "--all-test"})
    'Use --analysis renyi or --all-test.'
    """

    def flag(found: re.Match[str]) -> str:
        name, value = found[1], found[2]
        for whole in _OTHER_NAMES.get(f"{name}={value}", ()):
            if whole in flags:
                return whole
        for known in (*_OTHER_NAMES.get(name, ()), f"--{name.replace('_', '-')}"):
            if known in flags:
                return known if value in (None, "True") else f"{known} {value.strip(chr(39))}"
        return found[0]

    return _ARGUMENT.sub(flag, text)
