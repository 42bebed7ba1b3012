"""Holding a stored key to both parties' records."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path

from zerobell._errors import InputError, RefusalError
from zerobell._progress import Progress, silent
from zerobell._storage import AnyPath
from zerobell.keys import _counts
from zerobell.keys._records import Record
from zerobell.protocol import Result
from zerobell.protocol.core import check_rounds


def check_records(
    result: Result, records: Sequence[Record | AnyPath], folder: Path, progress: Progress = silent
) -> None:
    """Refuse a key unless the two records give its counts and its bits."""
    plan = result.plan
    if plan.preprocessing:
        raise InputError(
            "Alice keeps no record of her flips, so this key cannot be remade. Leave out `record`."
        )
    if not all(isinstance(one, Record | str | PathLike) for one in records):
        raise InputError("a key's records must be the two parties' files, or their `Record` objects.")
    read = {one.party: one for one in (r if isinstance(r, Record) else Record.load(r) for r in records)}
    if not len(read) == len(records) == 2:
        raise InputError("`record` of a key must be two files: Alice's and Bob's.")
    alice, bob = read["alice"], read["bob"]
    if len(alice) != len(bob):
        raise RefusalError(f"Alice's record has {len(alice):,} rounds, and Bob's {len(bob):,}.")
    if (alice.simulated or bob.simulated) and not result.simulated:
        raise RefusalError("a record is marked as simulated, and the result is not.")
    kept, classes = _counts.sifted(plan, alice.settings, bob.settings)
    counts = _counts.counts_of(classes, alice.outputs[kept], bob.outputs[kept])
    if tuple(counts) != result.public_counts:
        raise RefusalError(f"the counts in {folder} are not those of the records.")
    with _counts.feed_of(plan, classes, alice.outputs[kept], counts, alice.name, result.simulated) as feed:
        feed.expect(plan.settings)
        check_rounds(result, feed, folder, progress)
