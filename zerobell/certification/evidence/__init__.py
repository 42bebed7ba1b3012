"""How surely counts violate a Bell inequality. No output length rests on any of this."""

from zerobell.certification.evidence._chsh import chsh_error, fit_remark
from zerobell.certification.evidence._local_realism import local_realism_p, p_text, stretch_ends

__all__ = ["chsh_error", "fit_remark", "local_realism_p", "p_text", "stretch_ends"]
