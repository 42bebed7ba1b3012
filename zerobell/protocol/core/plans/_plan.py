"""A plan, as users hold it."""

from dataclasses import dataclass

from zerobell._documents import Document
from zerobell._html import html_table
from zerobell._storage import AnyPath
from zerobell.protocol.core.plans import _plan_file, _text
from zerobell.protocol.core.plans._rules import PlanRules


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Plan(PlanRules):
    """A proved protocol. Make one with `plan`, or read one with `Plan.load`.

    A plan verifies itself when made. Nothing that a device outputs can change it.
    """

    @property
    def _figures(self) -> Document:
        return {
            "net_rate": self.net_rate,
            "output_bits": self.output_bits,
            "abort_probability": self.abort_probability,
            "analysis": self.analysis,
            **self.certificate.claim_json(),
        }

    def to_dict(self) -> Document:
        """Return the keys of the plan's file, without its proof."""
        return self._figures | _plan_file.choices_to_json(vars(self))

    def save(self, path: AnyPath) -> None:
        """Write the plan, with its certificate, as JSON."""
        _plan_file.write(path, self.to_dict(), self.certificate)

    @classmethod
    def load(cls, path: AnyPath) -> "Plan":
        """Read a plan, verify it, and check every figure that it states. Raise `ProofError` if one fails."""
        with _plan_file.reading(path) as (stored, choices):
            plan = cls(**choices)
            _plan_file.check_figures(stored, plan._figures)
        return plan

    def rows(self) -> list[tuple[str, str]]:
        """Return what the plan does and what it gives, as labels and sentences."""
        return _text.rows(self)

    def _repr_html_(self) -> str:
        return html_table("Plan", self.rows())

    def __repr__(self) -> str:
        return (
            f"Plan(game={self.game.name!r}, kind='{self.kind}', analysis={self.analysis!r}, "
            f"rounds={self.rounds}, output_bits={self.output_bits}, net_rate={self.net_rate:.4f})"
        )
