"""The hash seed must be independent of the rounds. The usual slip is to give the file that drew them."""

from itertools import product
from typing import Literal

import numpy as np

from zerobell._errors import InputError
from zerobell.bell import Rounds
from zerobell.extractor.bits import repeat_bytes
from zerobell.protocol import BitSource
from zerobell.protocol.rounds import Recorded

_ORDERS: tuple[Literal["big", "little"], ...] = ("big", "little")


def check_unused(seed: BitSource, feed: Recorded) -> None:
    """Refuse a file that begins with the record's first settings, of one side or of both in turn."""
    if not seed.stored or len(head := seed.peek(width := repeat_bytes(seed.bias))) < width:
        return
    settings = Rounds.joined(list(feed.ahead(8 * width))).settings
    x, y = settings >> 1, settings & 1
    for bits, order in product((x, y, np.c_[x, y], np.c_[y, x]), _ORDERS):
        if np.packbits(bits, bitorder=order).tobytes().startswith(head):
            raise InputError(
                f"{seed.name} begins with the bits that drew the record's settings, which the devices have "
                "seen. Give a `hash_seed` of bits that were drawn after the last setting."
            )
