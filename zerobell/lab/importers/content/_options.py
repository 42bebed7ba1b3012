"""What a reader must be told where a file does not say."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from numbers import Real

from zerobell._errors import InputError

THOUSANDS = {"comma": ",", "point": "."}
LAYOUTS = {"settings": "xyab", "outcomes": "abxy", "blocks": "xayb", "angles": "axby"}
"""The ways to lay out a 4×4 grid. The first two letters number its rows, and the last two its columns."""
FORMATS = (
    "csv",
    "json",
    "printout",
    "transcript",
    "npy",
    "npz",
    "mat",
    "hdf5",
    "parquet",
    "xlsx",
    "xls",
    "ods",
    "curby",
)

MOST_CIRCUITS = 10_000


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """Settles what is ambiguous in a lab's files. Most files need none of it.

    A list may be one string with commas, as on the command line.

    >>> ReadOptions(columns="skip,a,b,x,y").columns
    ('skip', 'a', 'b', 'x', 'y')
    >>> ReadOptions(circuits="0,4-6").circuits
    (0, 4, 5, 6)
    """

    columns: Sequence[str] | None = None
    """Each column's meaning, in order: x, y, a, b, test, count, xy, n00 to n11, total, round, or skip.
    Coincidences by polariser angle have alpha, beta and count. A table of singles has trials or neither,
    singles_a, singles_b and coincidences."""
    setting_labels: Sequence[str] | None = None
    """How the files write settings 0 and 1. A bar parts alternatives, as in "0|22.5,45|67.5"."""
    outcome_labels: Sequence[str] | None = None
    """How the files write outcomes 0 and 1, such as "H,V" or "+1,-1|0"."""
    setting_order: Sequence[str] | None = None
    """The setting xy of each circuit, row of counts or file that does not name its own."""
    bit_order: str | None = None
    """Whose bit is whose in a count dictionary's keys: "ba", as Qiskit prints qubits 1 and 0, or "ab"."""
    thousands: str | None = None
    """The mark between thousands in counts: "comma" or "point"."""
    key: str | None = None
    """The key, variable or dataset that holds the data, in a file with several sets."""
    add_repeats: bool = False
    """Whether a cell or a setting may be listed more than once, to be added up."""
    where: Mapping[str, object] | Sequence[str] = ()
    """Keep only the rows that meet every condition, given as "heralded=1" or {"heralded": 1}."""
    sheet: str | int | None = None
    """A workbook's sheet: its name, or its number from 1."""
    layout: str | None = None
    """How a 4×4 grid with no labels is laid out: "settings", "outcomes", "blocks", "angles" or "singles"."""
    shots: int | None = None
    """The trials at each setting, where the file holds probabilities."""
    seconds: float | None = None
    """How long each entry was counted for, where the file holds rates per second."""
    qubits: Sequence[str | int] | None = None
    """Alice's qubit and Bob's, or their registers, of a job that measured more."""
    circuits: Sequence[str | int] | None = None
    """The circuits to read, numbered from 0, such as "4-7" or range(4, 8)."""
    keep_order: bool = False
    """Whether to take rounds in the order given, even if file names or round numbers contradict it."""
    allow_gaps: bool = False
    """Whether to assume that rounds with missing numbers were dropped before their settings were drawn."""
    choose_settings: Sequence[str | int] | None = None
    """Two settings out of more: for both sides, as in "0,2", or Alice's and then Bob's, "0,2,1,3"."""
    label_order: str | None = None
    """What the four digits of a label such as 0110 stand for, as in "abxy"."""
    mask_bits: Sequence[str | int] | None = None
    """In NIST's and CURBy's masks, the pulses in which a click counts, numbered from 0, such as "3-7"."""
    unclear_settings: str | None = None
    """For those files, "generator" declares that rounds with no setting or both come from it alone."""
    format: str | None = None
    """The files' format, where their content misleads: "csv", "json", "hdf5" and so on."""

    def __post_init__(self) -> None:
        lists = ("setting_labels", "outcome_labels", "setting_order", "choose_settings")
        for name in ("columns", "qubits", "circuits", "mask_bits", *lists):
            if (given := getattr(self, name)) is not None:
                words = str(given).split(",") if isinstance(given, str | int) else given
                object.__setattr__(self, name, tuple(str(word).strip() for word in words))
        for name, most in (("circuits", MOST_CIRCUITS), ("mask_bits", 64)):
            if (given := getattr(self, name)) is not None:
                object.__setattr__(self, name, _numbers(name, given, most))
        self._require("unclear_settings", self.unclear_settings == "generator", "be generator, or left out")
        if max(map(int, self.mask_bits or [0])) >= 64:
            raise InputError(
                f"`mask_bits` must lie from 0 to 63. It has {max(map(int, self.mask_bits or ()))}."
            )
        object.__setattr__(self, "where", _conditions(self.where))
        for name in ("setting_labels", "outcome_labels"):
            labels = getattr(self, name)
            valid = labels and len(labels) == 2 and "" not in "|".join(labels).split("|")
            self._require(name, valid, "be two labels, for 0 and then 1")
        order, qubits = self.setting_order, self.qubits or ()
        valid = order and set(order) <= {"00", "01", "10", "11"}
        self._require("setting_order", valid, "list settings xy, such as 00,01,10,11")
        self._require("bit_order", self.bit_order in ("ab", "ba"), "be ba (Alice's bit on the right) or ab")
        self._require("thousands", self.thousands in THOUSANDS, "be comma or point")
        self._require("layout", self.layout in (*LAYOUTS, "singles"), f"be {', '.join(LAYOUTS)} or singles")
        self._require("format", self.format in FORMATS, f"be one of {', '.join(FORMATS)}")
        self._require("label_order", sorted(str(self.label_order)) == list("abxy"), "have a, b, x and y once")
        valid = (
            len(chosen := self.choose_settings or ()) in (2, 4) and all(chosen) and not self.setting_labels
        )
        self._require("choose_settings", valid, "be two labels, or two a side, in place of `setting_labels`")
        self._require("shots", _positive(self.shots) and not (self.shots or 0) % 1, "be a count from 1 up")
        self._require("seconds", _positive(self.seconds), "be a time above 0")
        valid = len(qubits) == len(set(qubits)) == 2 and all(qubits)
        self._require("qubits", valid, "be two different qubits, Alice's and Bob's, such as 0,1")
        if self.shots and self.seconds:
            raise InputError("give `shots` for probabilities or `seconds` for rates, and not both.")

    @property
    def given(self) -> tuple[str, ...]:
        """The names of the options that are set."""
        return tuple(field.name for field in fields(self) if getattr(self, field.name))

    def _require(self, name: str, valid: object, rule: str) -> None:
        if (given := getattr(self, name)) is not None and not valid:
            value = ",".join(given) if isinstance(given, tuple) else given
            raise InputError(f"`{name}` must {rule}. It is {value!r}.")


def _positive(value: object) -> bool:
    return isinstance(value, Real) and math.isfinite(value) and 0 < float(value) < 2**53


def _numbers(name: str, words: Sequence[str | int], most: int) -> tuple[int, ...]:
    numbers: list[int] = []
    for word in words:
        found = re.fullmatch(r"([0-9]{1,5})(?:-([0-9]{1,5}))?", str(word))
        span = range(int(found[1]), int(found[2] or found[1]) + 1) if found else ()
        if not span or len(numbers) > most:
            raise InputError(f"`{name}` must be numbers from 0 or ranges, such as 4-7. It has {word!r}.")
        numbers += span
    if not numbers or len(set(numbers)) < len(numbers):
        raise InputError(f"`{name}` must name at least one {name[:-1].replace('_', ' ')}, and none twice.")
    return tuple(numbers)


def _conditions(where: Mapping[str, object] | Sequence[str] | None) -> tuple[str, ...]:
    if isinstance(where, Mapping):
        where = [f"{column}={value}" for column, value in where.items()]
    conditions = (where,) if isinstance(where, str) else tuple(where or ())
    for condition in conditions:
        if not re.fullmatch(r"[^=]*[^=!<>\s]\s*=[^=]*", str(condition)):
            raise InputError(f"`where` must be COLUMN=VALUE, such as heralded=1. It is {condition!r}.")
    return conditions
