"""How devices show themselves at a prompt and in a notebook."""

from collections.abc import Sequence
from itertools import product
from typing import TYPE_CHECKING

from zerobell._html import html_table
from zerobell._layout import Row
from zerobell.bell import SETTINGS, Behaviour


def superposition(state: Sequence[float], basis: str) -> str:
    """Write four real amplitudes as a ket, without the terms that round to nothing.

    >>> superposition([0, 0.6, -0.8, 0], "HV")
    '0.6000|HV⟩ - 0.8000|VH⟩'
    """
    terms = (
        f"{amplitude:.4f}|{alice}{bob}⟩"
        for amplitude, (alice, bob) in zip(state, product(basis, repeat=2), strict=True)
        if round(amplitude, 4)
    )
    return " + ".join(terms).replace("+ -", "- ")


class Displayed:
    """A device with a repr of one line, and a table of its probabilities for a notebook."""

    if TYPE_CHECKING:

        @property
        def behaviour(self) -> Behaviour: ...

    def _brief(self) -> str:
        """Return the few words that tell this device from others of its class."""
        return "simulated"

    def _facts(self) -> list[Row]:
        return [("Device", self._brief())]

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self._brief()}, S = {self.behaviour.chsh:.6g}>"

    def _repr_html_(self) -> str:
        facts = [*self._facts(), ("CHSH value S", f"{self.behaviour.chsh:.6f}")]
        cells = [
            [f"{x}{y}", *(f"{share:.6f}" for share in row)]
            for (x, y), row in zip(SETTINGS, self.behaviour.array.reshape(4, 4), strict=True)
        ]
        header = ("xy", "ab = 00", "01", "10", "11")
        return html_table(type(self).__name__, facts) + html_table("P(a, b | x, y)", cells, header=header)
