"""The three kinds of randomness."""

from enum import StrEnum
from typing import NoReturn

from zerobell._errors import InputError


class Kind(StrEnum):
    """Whose outputs are the secret, and from whom."""

    LOCAL = "local"
    """Alice's output, secret from Eve."""
    GLOBAL = "global"
    """Both outputs, secret from Eve."""
    BLIND = "blind"
    """Alice's output, secret from an Eve who holds Bob's system and output."""

    @classmethod
    def _missing_(cls, value: object) -> NoReturn:
        if value == "key":
            raise InputError(
                "`kind='key'` takes two parties. It goes with 'zerobell rate', 'plan', 'run' and 'sweep', "
                "and a record with 'zerobell key'. In Python, use zerobell.keys."
            )
        raise InputError(f"`kind` must be local, global or blind. It is {value!r}.")

    @property
    def secret(self) -> str:
        """What is hidden and from whom, as it stands inside H(...)."""
        return {Kind.LOCAL: "A | E", Kind.GLOBAL: "AB | E", Kind.BLIND: "A | B, E"}[self]

    @property
    def most_bits(self) -> int:
        """The bits that a generation round adds to the hashed string."""
        return 2 if self is Kind.GLOBAL else 1
