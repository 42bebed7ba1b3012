"""One party's side of the protocol, from its record to its key. docs/keys.md lists the messages."""

import hashlib
import hmac
import io
import json
import math
import os
import struct
import time
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from zerobell import extractor
from zerobell._errors import InputError, RefusalError
from zerobell._progress import Progress, silent
from zerobell._storage import AnyPath
from zerobell.bell import Bytes
from zerobell.bell.links import KEY_CLASS, KEY_SETTING
from zerobell.certification.proof import REPLY_BITS
from zerobell.extractor.bits import Bits, bytes_for
from zerobell.keys import _counts, correction
from zerobell.keys._records import Record
from zerobell.keys._spending import Pads, Spending
from zerobell.keys._wire import Message, Wire
from zerobell.protocol import BitSource, Plan, Result
from zerobell.protocol.core import Declaration, Fixed, KeyTerms, accumulate

_PARTIES = ("alice", "bob")
_VERSION = 1
_GREETING = struct.Struct(">BB?QQ32s16s")
"""The version, the party, whether it is simulated, its rounds, its slot, the plan's digest, and a nonce."""
_REPLY_TIMES = [2 ** (k / 4) / 1000 for k in range(2 ** (REPLY_BITS - 1))]


class Party:
    """Alice or Bob, as the record says. Making one checks all that can be checked alone, and spends nothing.

    Args:
        plan: a key's plan, which was fixed before the first round. Both parties must have the same.
        record: this party's rounds, or their file.
        auth: a file of secret random bytes, of which the other party has a copy. Each key spends 64.
        private_bits: draws Alice's flips, the tag's key and the hash seed. By default, the operating system.
    """

    def __init__(
        self, plan: Plan, record: Record | AnyPath, *, auth: AnyPath, private_bits: BitSource | None = None
    ) -> None:
        self.plan, self._tables = plan, plan.link.tables(plan.preprocessing)
        self.record = record if isinstance(record, Record) else Record.load(record)
        self._side, self._spending = _PARTIES.index(self.record.party), Spending(auth, self.record)
        self._bits = private_bits or BitSource.system()
        if self._bits.bias:
            raise InputError("`private_bits` must be uniform: a key pays for no bias.")
        self._simulated = self.record.simulated or self._bits.pseudorandom

    @property
    def usual_timeout(self) -> float:
        """The seconds to wait for a message, unless others are given: 60, and 1 for each 100,000 rounds."""
        return float(60 + len(self.record) // 10**5)

    @property
    def _terms(self) -> KeyTerms:
        assert self.plan.key
        return self.plan.key

    def exchange(
        self,
        stream: Any,
        *,
        timeout: float | None = None,
        strict: bool = False,
        facts: Mapping[str, str] | None = None,
        progress: Progress = silent,
    ) -> Result:
        """Make a key with the party at the stream's other end. It is the result's `output`.

        Rounds that earn no key give a result too: see `Result.accepted`.

        Args:
            stream: a socket, or any object with `read(count)` and `write(bytes)`. Close it afterwards.
            timeout: the seconds to wait for a message, by default `usual_timeout`.
            strict: refuse counts that signal. Otherwise the result says first that they void its guarantee.
            facts: what the lab wants the result to say of the experiment, as text.
            progress: called with a stage's name, its steps done, and its steps in all.

        Raises:
            RefusalError: for a peer that is silent, differs or is not authentic, and for rounds that fail.
        """
        wire = Wire(stream, self._side, self.usual_timeout if timeout is None else timeout)
        progress("Greeting the peer", 0, 0)
        pads = self._greet(wire)
        self._spending.spend_record()
        kept, classes = _counts.sifted(self.plan, *self._settings(wire))
        own = self.record.outputs[kept]
        learned = (self._send if self._side == 0 else self._decode)(wire, classes, own, progress)
        if learned is None:
            wire.authenticate(pads)
            raise RefusalError(
                "No key: Bob could not decode even the longest syndrome. Check that the records are in step."
            )
        alice, counts, tries = learned

        def hashed(seed: BitSource) -> Result:
            with _counts.feed_of(
                self.plan, classes, alice, counts, self.record.name, self._simulated
            ) as feed:
                feed.describe({}, facts)
                declared = Declaration.by(self.plan, strict=strict)
                return accumulate(declared, Fixed(self.plan), feed, seed, tries=tries, progress=progress)

        if self._side == 1:
            seed = wire.receive_any({Message.SEED: range(bytes_for(2 * classes.size) + 1)})[1]
            wire.authenticate(pads)
            return hashed(_alices(seed))
        try:
            result = hashed(self._bits)
        except RefusalError:
            # Bob will find the same fault, unless a forger has caused it.
            wire.send(Message.SEED)
            wire.authenticate(pads)
            raise
        wire.send(Message.SEED, result.hash_seed.tobytes())
        wire.authenticate(pads)
        return result

    def _greet(self, wire: Wire) -> Pads:
        """Agree on the plan and the pads. A mistake that shows here leaves the record unspent."""
        digest = hashlib.sha256(json.dumps(self.plan.to_dict(), sort_keys=True).encode()).digest()
        own = _VERSION, self._side, self._simulated, len(self.record), self._spending.slot, digest
        version, side, simulated, rounds, slot, plan, _ = _GREETING.unpack(
            wire.greet(_GREETING.pack(*own, os.urandom(16)))
        )
        faults = {
            "the peer speaks another version of the protocol": version != _VERSION,
            f"both parties have a record of {self.record.party.title()}'s": side != 1 - self._side,
            "the peer has another plan. Give both the same file": plan != digest,
            f"the peer has {rounds:,} rounds, and this side {len(self.record):,}": rounds != len(self.record),
        }
        for fault in filter(faults.get, faults):
            raise RefusalError(f"No key: {fault}.")
        self._simulated |= simulated
        pads = self._spending.pads(slot)
        password = wire.trade(Message.PASSWORD, pads.passwords[self._side], len(pads.passwords[side]))
        if not hmac.compare_digest(password, pads.passwords[side]):
            raise RefusalError("No key: authentication failed, since the peer has another secret as `auth`.")
        return pads

    def _settings(self, wire: Wire) -> tuple[Bytes, Bytes]:
        """Return x and y. Alice's take one plane of bits, and Bob's two."""
        own, planes = self.record.settings, (1, 2)
        body = b"".join(
            np.packbits(own == value).tobytes() for value in (1, KEY_SETTING)[: planes[self._side]]
        )
        answer = wire.trade(Message.SETTINGS, body, planes[1 - self._side] * bytes_for(own.size))
        bits = np.unpackbits(np.frombuffer(answer, np.uint8).reshape(planes[1 - self._side], -1), axis=1)
        peers = np.maximum(bits[0], planes[1 - self._side] * bits[-1])[: own.size]
        return (own, peers) if self._side == 0 else (peers, own)

    def _tag(self, string: Bytes, key: bytes) -> bytes:
        return bytes(extractor.extract(Bits(np.packbits(string), string.size), key, self._terms.tag_bits))

    def _pieces(self, rounds: int) -> list[slice]:
        ends = [self._terms.syndrome_bits(rounds, k + 1) // 8 for k in range(len(self._terms.rates))]
        return list(map(slice, [0, *ends], ends))

    def _send(
        self, wire: Wire, classes: Bytes, outputs: Bytes, progress: Progress
    ) -> tuple[Bytes, list[int], int] | None:
        """Be Alice until Bob has her string. Return it, with the counts and his tries."""
        string = outputs ^ (
            _flips(self._bits, outputs.size, self.plan.preprocessing) & (classes == KEY_CLASS)
        )
        key = self._bits.take(bytes_for(string.size + self._terms.tag_bits)).tobytes()
        syndrome, size = (
            correction.syndrome_of(self._terms, classes, string),
            _counts.counts_size(string.size),
        )
        wire.send(Message.TAG_KEY, key)
        wire.send(Message.TAG, self._tag(string, key))
        for tries, piece in enumerate(self._pieces(string.size), 1):
            progress("Correcting errors", tries, 0)
            wire.send(Message.SYNDROME, syndrome[piece])
            kind, body = wire.receive_any({Message.MORE: range(1), Message.COUNTS: range(size, size + 1)})
            if kind is Message.COUNTS:
                return string, _counts.unnumbered(body, string.size), tries
        return None

    def _decode(
        self, wire: Wire, classes: Bytes, outputs: Bytes, progress: Progress
    ) -> tuple[Bytes, list[int], int] | None:
        """Be Bob until a guess has Alice's tag. The decoder sees neither the tag nor its key."""
        guess, syndrome = correction.guesses(self._terms, self._tables, classes, outputs), b""
        key = wire.receive(Message.TAG_KEY, bytes_for(outputs.size + self._terms.tag_bits))
        tag = wire.receive(Message.TAG, self._terms.tag_bits // 8)
        for tries, piece in enumerate(self._pieces(outputs.size), 1):
            progress("Correcting errors", tries, 0)
            syndrome += wire.receive(Message.SYNDROME, piece.stop - piece.start)
            began, string = time.monotonic(), guess(syndrome)
            if string is not None and string.shape == outputs.shape:
                string = (string != 0).view(np.uint8)
                if hmac.compare_digest(self._tag(string, key), tag):
                    counts = _counts.counts_of(classes, string, outputs)
                    _reply(wire, began, Message.COUNTS, _counts.numbered(counts))
                    return string, counts, tries
            _reply(wire, began, Message.MORE, b"")
        return None


def _reply(wire: Wire, began: float, kind: Message, body: bytes) -> None:
    """The decoder's time depends on the errors, so a reply waits for one of the times that are paid for."""
    taken = time.monotonic() - began
    time.sleep(next(slot for slot in _REPLY_TIMES if slot >= taken) - taken)
    wire.send(kind, body)


def _flips(source: BitSource, count: int, chance: float) -> Bytes:
    """Return bits that are 1 with just this probability, which is a multiple of 2^-64."""
    flips = np.zeros(count, np.uint8)
    for first in range(0, count if chance else 0, 2**20):
        words = source.take(8 * flips[first : first + 2**20].size).view("<u8")
        flips[first : first + 2**20] = words < np.uint64(math.floor(Fraction(chance) * 2**64))
    return flips


def _alices(seed: bytes) -> BitSource:
    stream = io.BytesIO(seed)

    def read(count: int) -> bytes:
        if not seed:
            raise RefusalError("No key: Alice has refused these rounds, and sent no hash seed.")
        return stream.read(count)

    return BitSource(read, name="Alice")
