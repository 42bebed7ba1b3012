"""A proved rate with its attack, and how it is shown."""

from collections.abc import Iterable
from dataclasses import dataclass

from zerobell._html import html_table
from zerobell._layout import Row, aligned, rounded_down, rounded_up, wrapped
from zerobell.bell import Inputs, Kind
from zerobell.certification.attacks import Attack
from zerobell.certification.proof import Certificate, GameStatistics, Guessing, Statistics, Tradeoff


@dataclass(frozen=True)
class Rate:
    """A bracket on the entropy of one round, in bits, over all quantum devices with the given statistics."""

    rate: float
    """The proved lower bound."""
    attack: Attack | None
    """The strategy found with the least entropy. None only if the search met the statistics nowhere."""
    kind: Kind
    inputs: Inputs
    """The generation inputs, in the labels of the device or the game that was given."""
    tradeoff: Tradeoff | Guessing
    """An affine bound for every behaviour: below the entropy or, for a min-entropy, above Eve's guess."""
    certificate: Certificate
    statistics: Statistics
    warnings: tuple[str, ...] = ()
    """Signs that the statistics are not those that were meant."""

    @property
    def entropy(self) -> str:
        """Which entropy is bracketed: "von-neumann" or "min"."""
        return "min" if isinstance(self.tradeoff, Guessing) else "von-neumann"

    @property
    def guessing_probability(self) -> float | None:
        """For a min-entropy, the proved upper bound on Eve's chance to guess the secret. Otherwise None."""
        return self.certificate.guessing_probability

    def summary(self, before: Iterable[Row] = (), after: Iterable[Row] = ()) -> str:
        """Return the bracket in words, between any further labelled rows. Long lines are not wrapped."""
        cautions = (f"Warning: {warning}" for warning in self.warnings)
        return "\n".join([f"{self._heading()}:", aligned([*before, *self._rows(), *after]), *cautions])

    def __str__(self) -> str:
        return wrapped(self.summary())

    def __repr__(self) -> str:
        attack = "no attack found" if self.attack is None else f"an attack leaves {self.attack.entropy:.6f}"
        return f"<Rate: {self._quantity()} ≥ {rounded_down(self.rate)}, {attack}>"

    def _repr_html_(self) -> str:
        return html_table(self._heading(), self._rows(), notes=self.warnings)

    def _quantity(self) -> str:
        name = "H_min" if self.entropy == "min" else "H"
        return f"{name}({self.kind.secret}, x={self.inputs.x}, y={self.inputs.y})"

    def _heading(self) -> str:
        return f"{self.kind.capitalize()} randomness {self._quantity()}"

    def _rows(self) -> list[Row]:
        attack = "none found: these statistics lie at the very edge of the quantum set, or past it"
        if self.attack is not None:
            width = self.attack.entropy - self.rate
            attack = f"leaves {self.attack.entropy:.6f}, so the bracket is {width:.1e} wide"
        guessed = self.guessing_probability
        return [
            *_game_rows(self.statistics),
            ("Statistics", str(self.statistics)),
            ("Proved", f"at least {rounded_down(self.rate)} bits per round"),
            *([("Eve guesses", f"with probability at most {rounded_up(guessed)}")] if guessed else []),
            ("Attack", attack),
        ]


def _game_rows(statistics: Statistics) -> list[Row]:
    if not isinstance(statistics, GameStatistics):
        return []
    game = statistics.game
    own_expression = not (game.is_chsh or game.title.startswith("class"))
    return [("Game", game.formula if own_expression else game.title)]
