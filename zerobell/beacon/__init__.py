"""A public randomness beacon in NIST's format: run it, serve it, audit it. It needs the extra `beacon`."""

from zerobell.beacon._audit import Audit, audit
from zerobell.beacon._pulse import Pulse
from zerobell.beacon._run import Issued, run
from zerobell.beacon._serve import serving

__all__ = ["Audit", "Issued", "Pulse", "audit", "run", "serving"]
