"""What a reader must be told where a file does not say."""

from collections.abc import Sequence
from dataclasses import dataclass

from zerobell._errors import InputError

THOUSANDS = {"comma": ",", "point": "."}


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """Settles what is ambiguous in a lab's files. Most files need none of it.

    A list may be one string with commas, as on the command line.

    >>> ReadOptions(columns="skip,a,b,x,y").columns
    ('skip', 'a', 'b', 'x', 'y')
    """

    columns: Sequence[str] | None = None
    """Each column's meaning, in order: x, y, a, b, test, count, xy, n00 to n11, total, or skip."""
    setting_labels: Sequence[str] | None = None
    """How the files write settings 0 and 1. A bar parts alternatives, as in "0|22.5,45|67.5"."""
    outcome_labels: Sequence[str] | None = None
    """How the files write outcomes 0 and 1, such as "H,V" or "+1,-1|0"."""
    setting_order: Sequence[str] | None = None
    """The setting xy of each count dictionary or file that does not name its own."""
    bit_order: str | None = None
    """Whose bit is whose in a count dictionary's keys: "ba", as Qiskit prints qubits 1 and 0, or "ab"."""
    thousands: str | None = None
    """The mark between thousands in counts: "comma" or "point"."""
    key: str | None = None
    """The key that holds the counts, in a JSON file with several sets of them."""
    add_repeats: bool = False
    """Whether a table may list a cell more than once, to be added up."""

    def __post_init__(self) -> None:
        for name in ("columns", "setting_labels", "outcome_labels", "setting_order"):
            given = getattr(self, name)
            if given is not None:
                words = given.split(",") if isinstance(given, str) else given
                object.__setattr__(self, name, tuple(str(word).strip() for word in words))
        for flag, labels in (("setting", self.setting_labels), ("outcome", self.outcome_labels)):
            if labels is not None and (len(labels) != 2 or "" in "|".join(labels).split("|")):
                raise InputError(
                    f"--{flag}-labels must be two labels, for 0 and then 1. It is {','.join(labels)!r}."
                )
        order = self.setting_order
        if order is not None and (not order or set(order) - {"00", "01", "10", "11"}):
            raise InputError(
                f"--setting-order must list settings xy, such as 00,01,10,11. It is {','.join(order)!r}."
            )
        if self.bit_order not in (None, "ab", "ba"):
            raise InputError(
                f"--bit-order must be ba (Alice's bit on the right) or ab. It is {self.bit_order!r}."
            )
        if self.thousands not in (None, *THOUSANDS):
            raise InputError(f"--thousands must be comma or point. It is {self.thousands!r}.")
