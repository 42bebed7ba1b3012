"""What a plan fixes for a key, beyond the factor: who draws the settings, and the error correction."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from zerobell._documents import Document
from zerobell._errors import InputError
from zerobell._layout import Row
from zerobell.bell import Floats, Settings
from zerobell.bell.links import Link, kept_settings
from zerobell.certification.proof import key_deductions
from zerobell.protocol.rounds import Schedule

WORD = 64
"""A syndrome grows by whole words of so many bits."""
SECRET_BITS = 512
"""What each key spends of the secret that authenticates it."""

KEY_SHAPE = {
    "table": [float],
    "own_settings": bool,
    "tag_bits": int,
    "degrees": [int],
    "shares": [float],
    "best_rate": float,
    "rates": [float],
    "mean_rate": float,
    "mean_tries": int,
}


@dataclass(frozen=True, kw_only=True)
class KeyTerms:
    """A rate is in bits of syndrome for each round. Only `tag_bits` and `rates` enter a key's length."""

    table: tuple[float, ...]
    """That of the expected `Link`."""
    own_settings: bool
    """Whether each station draws its own settings. Otherwise they share a flag that makes a round a test."""
    tag_bits: int
    degrees: tuple[int, ...]
    shares: tuple[float, ...]
    """The share of the rounds whose bits enter each of those numbers of checks."""
    best_rate: float
    """The rate that the code is built for."""
    rates: tuple[float, ...]
    """All that Alice has sent by each of Bob's tries."""
    mean_rate: float
    mean_tries: int
    """What the decoder needed in trials, on the expected link."""

    def __post_init__(self) -> None:
        for name in ("table", "degrees", "shares", "rates"):
            object.__setattr__(self, name, tuple(getattr(self, name)))
        rates = (*self.rates, self.best_rate, self.mean_rate)
        if not all(0 < rate <= 1 for rate in rates) or list(self.rates) != sorted(set(self.rates)):
            raise InputError("a key's rates must rise, from above 0 to at most 1.")
        if not 1 <= self.mean_tries <= len(self.rates) <= 256:
            raise InputError("a key needs from 1 to 256 tries, and a mean among them.")
        if self.tag_bits not in range(8, 257, 8):
            raise InputError(f"a key's tag must be from 1 to 32 whole bytes. It has {self.tag_bits} bits.")
        if not 0 < len(self.degrees) == len(self.shares) or not all(
            2 <= degree <= 100 and 0 < share <= 1
            for degree, share in zip(self.degrees, self.shares, strict=True)
        ):
            raise InputError("a key's code needs degrees from 2 to 100, each with a share above 0.")

    def to_json(self) -> Document:
        """Return the terms as they stand in a plan's file."""
        return {name: list(v) if isinstance(v, tuple) else v for name, v in asdict(self).items()}

    def syndrome_bits(self, rounds: int, tries: int | None) -> int:
        """Return the syndrome of so many rounds after so many tries or, for None, on average."""
        if tries is not None and (type(tries) is not int or not 1 <= tries <= len(self.rates)):
            raise InputError(f"the plan allows from 1 to {len(self.rates)} tries, and not {tries}.")
        rate = self.mean_rate if tries is None else self.rates[tries - 1]
        return WORD * math.ceil(Fraction(rate) * rounds / WORD)

    def deductions(self, counts: Sequence[int], tries: int | None) -> dict[str, Fraction]:
        """Return what the exchange takes off the score of these counts."""
        sent = self.syndrome_bits(sum(counts), tries)
        return key_deductions(
            counts, syndrome_bits=sent, tag_bits=self.tag_bits, tries=tries or self.mean_tries
        )


class KeySchedule(Schedule):
    """A key's string is Alice's outputs alone."""

    @cached_property
    def settings(self) -> Settings:
        """The distribution of a scored round's inputs."""
        return kept_settings(self.chances, self.gamma, self.inputs)

    @cached_property
    def sections(self) -> dict[str, int]:
        """The one part of the hashed string, with its length."""
        return {"alice": self.rounds}


def kept_share(settings: Settings, own_settings: bool) -> Fraction:
    """Return the share of the rounds that are scored: all but those at y = 2 and Alice's other input."""
    assert settings.inputs is not None
    other = sum(settings.shares[2 - 2 * settings.inputs.x :][:2]) * own_settings
    return Fraction(1 - other) / (1 - Fraction(settings.gamma) * other)


def drawing_rows(settings: Settings, own_settings: bool) -> list[Row]:
    """Say how the stations must draw their settings."""
    assert settings.inputs is not None
    key, kept = f"x = {settings.inputs.x}, y = 2", kept_share(settings, own_settings)
    third = float(1 - kept * Fraction(settings.gamma))
    if not own_settings:
        return [("Settings", f"γ = {settings.gamma:g} of rounds test, by fair coins; the rest use {key}")]
    return [
        ("Alice draws", f"x = 1 with probability {settings.chances[0]:.12g}"),
        (
            "Bob draws",
            f"y = 2 with probability {third:.12g}; else 0 or 1, by a fair coin",
        ),
        ("Kept", f"{float(kept):.4f} of rounds: those with y < 2, and the key's at {key}"),
    ]


def setting_chances(settings: Settings) -> Floats:
    """Return the probabilities of a scored round's five settings, as `Link.tables` orders them."""
    return np.append(settings.gamma * np.array(settings.shares, float), 1 - settings.gamma)


def length_variance(link: Link, preprocessing: float, settings: Settings, scores: Floats) -> float:
    """Return the variance of what one round adds to a key: its score, less its shares of both leaks."""
    tables = link.tables(preprocessing).clip(1e-300)
    gains = np.log2(tables / tables.sum(axis=1, keepdims=True))
    tests = tables[:4, :, :2]
    gains[:4, :, :2] += scores[:16].reshape(4, 2, 2) + np.log2(tests / tests.sum(axis=2, keepdims=True))
    gains[4] += scores[16:, None]
    chances = setting_chances(settings)[:, None, None] * tables
    return float((chances * (gains - (chances * gains).sum()) ** 2).sum())
