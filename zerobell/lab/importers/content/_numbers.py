"""Numbers as people and spreadsheets write them."""

import re
import unicodedata
from decimal import Decimal
from functools import lru_cache

UNCALCULATED = "a formula that was never calculated"

_DASHES = str.maketrans("−–‐’‘′ʹ", "---''''")
_AROUND_AN_ANGLE = re.compile(r"^\w+ ?= ?|(?<=[0-9]) ?(â?°|o|\u030a|deg\.?|degrees?)$")
_PLAIN = re.compile(r"[+-]?([0-9]{1,40}\.?[0-9]{0,40}|\.[0-9]{1,40})(e[+-]?[0-9]{1,3})?")


def decoded(text: bytes) -> str:
    """Read UTF-8, or else Windows' western code page. Digits and column names are the same in both."""
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("cp1252", errors="replace")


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


def is_number(text: str) -> bool:
    """Whether a field is a number, under either convention for its marks."""
    return number(text) is not None or number(text, ".") is not None


def canonical(text: str) -> Decimal | str:
    """Return a label in a form that ignores its spelling.

    >>> canonical("+1,0") == canonical("1"), canonical(" H ")
    (True, 'h')
    """
    value = number(text.replace(",", "."))
    return tidy(text) if value is None else value


@lru_cache(maxsize=4096)
def angle(text: str) -> float | None:
    """Read an angle, with or without a name and a degree sign.

    >>> angle("−22,5°"), angle("α = 45 deg"), angle("alpha")
    (-22.5, 45.0, None)
    """
    value = canonical(_AROUND_AN_ANGLE.sub("", tidy(text[:60])))
    return float(value) if isinstance(value, Decimal) and abs(value) <= 720 else None
