"""Device-independent randomness expansion, with every rate proved.

The parts load on first use, so that hashing a file does not wait for QuTiP.
"""

from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

from zerobell._errors import InputError, RefusalError

if TYPE_CHECKING:
    from zerobell import (
        bell,
        certification,
        extractor,
        figures,
        keys,
        lab,
        protocol,
        report,
        simulator,
        studies,
    )

__all__ = [
    "InputError",
    "RefusalError",
    "bell",
    "certification",
    "extractor",
    "figures",
    "keys",
    "lab",
    "protocol",
    "report",
    "simulator",
    "studies",
]


def __getattr__(name: str) -> ModuleType:
    # The beacon needs an extra, so `import *` must not load it.
    if name in (*__all__, "beacon"):
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
