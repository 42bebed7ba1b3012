"""The shared secret, and the account of what has been spent: its pads, and the records that it has served.

The account of FILE is FILE.spent. An entry reaches the disk before anything that depends on it is sent.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from filelock import FileLock

from zerobell._documents import (
    STAMP,
    Document,
    check_shape,
    check_stamp,
    open_stored,
    parsing,
    read_json,
    stamped,
    write_json,
)
from zerobell._errors import InputError, RefusalError
from zerobell._storage import AnyPath, keeping_files, writing
from zerobell.extractor.bits import Bits, ExtractorError, check_uniform
from zerobell.keys._records import Record
from zerobell.protocol.core import SECRET_BITS

_SLOT = SECRET_BITS // 8
_MOST_SKIPPED = 16
"""A stranger's greeting can waste no more slots than this."""
_SHAPE = {**STAMP, "alice": int, "bob": int, "records": [str]}


class Pads(NamedTuple):
    """One slot of the secret. Each pair is Alice's and then Bob's."""

    passwords: tuple[bytes, bytes]
    hash_key: int
    masks: tuple[int, int]


def _account_of(path: AnyPath) -> Path:
    return Path(f"{os.path.realpath(path)}.spent")


def _read(account: Path) -> Document:
    if not os.path.lexists(account):
        return stamped("spent", 1, {"alice": 0, "bob": 0, "records": []})
    stored = read_json(account)
    with parsing(account, "account of what is spent"):
        check_stamp(stored, "spent", 1)
        check_shape(stored, _SHAPE)
        if min(stored["alice"], stored["bob"]) < 0:
            raise ValueError("it counts fewer than 0 slots.")
    return stored


@contextmanager
def _changing(account: Path) -> Iterator[Document]:
    with writing(account), FileLock(account.with_name(f".{account.name}.lock")), keeping_files(False):
        yield (stored := _read(account))
        write_json(account, stored)
        if os.name == "posix":
            os.fsync(folder := os.open(account.parent, os.O_RDONLY))
            os.close(folder)


class Spending:
    """What one party is about to spend. Making it refuses a used record or secret, and spends nothing."""

    def __init__(self, auth: AnyPath, record: Record) -> None:
        self._auth, self._party, self._mark, self._name = auth, record.party, record.mark, record.name
        self._accounts = [_account_of(path) for path in (auth, record.path) if path]
        stored = [_read(account) for account in self._accounts]
        for account, entries in zip(self._accounts, stored, strict=True):
            self._check_unused(account, entries)
        self.slot: int = max(stored[0]["alice"], stored[0]["bob"])
        """The first slot that this copy of the secret has used in neither role."""
        self._slot_bytes(self.slot)

    def _check_unused(self, account: Path, stored: Document) -> None:
        if self._mark in stored["records"]:
            raise RefusalError(
                f"the rounds from {self._name} have been through the protocol already, as {account} shows. "
                "What was sent then would not be paid for now, so record new rounds."
            )

    def _slot_bytes(self, slot: int) -> bytes:
        with open_stored(self._auth) as stream:
            stream.seek(slot * _SLOT)
            secret = stream.read(2**16)
        if len(secret) < _SLOT:
            state = "is used up" if slot else f"has only {len(secret)} bytes"
            raise InputError(
                f"`auth` {self._auth} {state}: each key spends {_SLOT} bytes. Give both parties a file of "
                "fresh secret random bytes, under a new name."
            )
        try:
            check_uniform(Bits(secret), f"`auth` {self._auth}")
        except ExtractorError as fault:
            raise InputError(str(fault)) from fault
        return secret[:_SLOT]

    def pads(self, peers_slot: int) -> Pads:
        """Spend the first slot that neither party has used."""
        if (slot := max(self.slot, peers_slot)) - min(self.slot, peers_slot) > _MOST_SKIPPED:
            raise RefusalError(
                f"the peer has spent {peers_slot:,} slots of its secret, and this side {self.slot:,}. They "
                "are not copies of one secret, or an account is lost. Give both parties a new one."
            )
        secret = self._slot_bytes(slot)
        with _changing(self._accounts[0]) as stored:
            if stored[self._party] > slot:
                raise RefusalError(f"another exchange has just taken these pads of {self._auth}. Try again.")
            stored[self._party] = slot + 1
        key, *masks = (int.from_bytes(secret[first : first + 16]) for first in (16, 32, 48))
        return Pads((secret[:8], secret[8:16]), key >> 1, (masks[0], masks[1]))

    def spend_record(self) -> None:
        """Mark the record as used, beside itself and beside the secret."""
        for account in reversed(self._accounts):
            with _changing(account) as stored:
                self._check_unused(account, stored)
                stored["records"].append(self._mark)
