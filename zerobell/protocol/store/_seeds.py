"""Hash seeds for a series, none of whose bits serves two blocks, whatever the file is called by then."""

from zerobell._errors import InputError
from zerobell.extractor.bits import bytes_for, repeat_bytes
from zerobell.protocol.core.results._result import Result
from zerobell.protocol.rounds.checks import Repeats
from zerobell.protocol.rounds.sampler._sources import BitSource


class FreshSeeds:
    """Knows used bits by their content. A seed's last byte is cut, and so is left out of every comparison."""

    def __init__(self, source: BitSource) -> None:
        self.source = source
        self._repeats = None if source.name == BitSource.system().name else Repeats(repeat_bytes(source.bias))

    def skip(self, block: Result, name: str) -> None:
        """Go past a saved block's seed, if the source gives it next."""
        if not self._repeats:
            return
        size, used = bytes_for(block.hash_seed_bits), block.hash_seed[:-1]
        # Where the block's copy has gone, a file is taken to be the one that it came from.
        if self.source.peek(len(used)) == used.tobytes() and (used.size or self.source.stored):
            self.source.take(min(size, len(self.source.peek(size))))
        self._repeats.add(used)
        self._repeats.close(name)

    def spend(self, block: Result, name: str) -> None:
        """Refuse a new block whose seed overlaps an earlier one."""
        if not self._repeats:
            return
        if repeat := self._repeats.add(block.hash_seed[:-1]):
            raise InputError(
                f"the next bits of {self.source.name} have served as the hash seed of "
                f"{repeat.owner or name}. Give a `hash_seed` of fresh bits."
            )
        self._repeats.close(name)
