"""Numbers as people and spreadsheets write them."""

import re
import unicodedata
from collections.abc import Sequence
from decimal import Decimal

from zerobell._errors import InputError
from zerobell.lab.reading._options import THOUSANDS

_DASHES = str.maketrans("−–‐’", "---'")
_PLAIN = re.compile(r"[+-]?([0-9]{1,40}\.?[0-9]{0,40}|\.[0-9]{1,40})(e[+-]?[0-9]{1,3})?")


def tidy(text: str) -> str:
    """Fold letter case, full-width forms and typographic signs, and trim."""
    return unicodedata.normalize("NFKC", text).translate(_DASHES).casefold().strip()


def shown(value: object) -> str:
    """Quote a value from a file for a message: short, and with no control characters."""
    text = str(value).strip()
    return repr(text if len(text) <= 60 else text[:57] + "...") if text else "empty"


def number(text: str, thousands: str = ",") -> Decimal | None:
    """Read a number whose thousands are parted by `thousands`, or by spaces, and its decimals by the other.

    >>> number("43,897,356"), number("1 234,0", "."), number("12,34")
    (Decimal('43897356'), Decimal('1234.0'), None)
    """
    text = tidy(text)
    if thousands == ".":
        text = text.translate(str.maketrans(".,", ",."))
    # Groups of two before the last are the Indian way.
    if grouped := re.fullmatch(r"([1-9][0-9]{0,2}([, '_])(?:[0-9]{2,3}\2)*[0-9]{3})(\.[0-9]*)?", text):
        text = text.replace(grouped[2], "")
    return Decimal(text) if _PLAIN.fullmatch(text) else None


def _count(text: str, thousands: str) -> int | None:
    value = number(text, thousands)
    return int(value) if value is not None and 0 <= value < 2**53 and value == int(value) else None


def whole_counts(fields: Sequence[tuple[str, str]], thousands: str | None, *, semicolons: bool) -> list[int]:
    """Read a table's counts, each given with its place, under the one convention that suits them all."""
    marks = [THOUSANDS[thousands]] if thousands else [",", "."]
    readings = [[_count(text, mark) for _, text in fields] for mark in marks]
    best = min(readings, key=lambda reading: reading.count(None))
    if None in best:
        where, text = fields[best.index(None)]
        raise InputError(
            f"{where}: a count must be a whole number from 0 up, and is {shown(text)}. "
            "Give numbers of trials, not rates or probabilities."
        )
    if not thousands:
        commas, points = readings
        # Elsewhere than in a continental spreadsheet, 12.345 is as likely to be a rate as 12345 trials.
        points_plausible = semicolons or any(text.count(".") > 1 or "," in text for _, text in fields)
        for (where, text), first, second in zip(fields, commas, points, strict=True):
            both_fit = None not in commas and None not in points and first != second
            if both_fit or (first is None and not points_plausible):
                raise InputError(
                    f"{where}: the count {shown(text)} is ambiguous, as its mark may part thousands or "
                    "decimals. Say which parts thousands: --thousands point, or --thousands comma."
                )
    return [count for count in best if count is not None]
