from fractions import Fraction

import numpy as np
import pytest

from zerobell import simulator
from zerobell.bell import Inputs, Kind
from zerobell.protocol import BitSource
from zerobell.protocol.rounds import Schedule, Tally, play
from zerobell.protocol.rounds.sampler import _loops, _twins
from zerobell.protocol.rounds.sampler._gaps import GapSampler, GapTable
from zerobell.protocol.rounds.sampler._packing import pack_pairs

compiled = pytest.importorskip(
    "zerobell.protocol.rounds.sampler._compiled", reason="built without a C compiler"
)


def with_both(monkeypatch, work):
    """Return what `work` gives with the compiled loops, and with their twins."""
    assert _loops.loops is compiled
    fast = work()
    for name in dir(compiled):
        if not name.startswith("_"):
            monkeypatch.setattr(compiled, name, getattr(_twins, name))
    return fast, work()


@pytest.mark.parametrize(
    ("gamma", "chances"),
    [(0.003, (0.5, 0.5)), (0.6, (0.5, 0.5)), (1, (0.5, 0.5)), (1, (0.1, 0.2, 0.6, 0.1))],
)
def test_a_build_without_a_compiler_plays_the_same_rounds(monkeypatch, gamma, chances):
    schedule = Schedule(300_001, gamma, Inputs(1, 0), Kind.GLOBAL, chances)
    device = simulator.ideal("2a").with_visibility(0.9)

    def run():
        source, tally, content = BitSource.seeded(1), Tally(), b""
        for block in play(schedule, device, source, np.random.SeedSequence(2)):
            tally.add(block)
            content += np.array(block.columns()).tobytes() + pack_pairs(block.outputs).tobytes()
        return content, source.spent, tally.test_counts.tolist(), tally.generation_counts.tolist()

    fast, plain = with_both(monkeypatch, run)
    assert fast == plain


def test_the_twins_agree_where_coarse_tickets_make_the_rare_paths_common(monkeypatch):
    table = GapTable((Fraction(1, 3), Fraction(1, 7)), precision=4)

    def steps():
        source = BitSource.seeded(1)
        sampler = GapSampler(table, lambda size: source.take(size) & np.uint8([0, 1] * (size // 2)), 9, 1)
        return sampler.draw(200).tolist(), source.spent

    fast, plain = with_both(monkeypatch, steps)
    assert fast == plain
    assert len(fast[0]) < 9 * 200


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("pack_pairs", (bytes(5), bytearray(1))),
        ("count_bytes", (bytes(5), np.zeros(255, np.int64))),
        ("pcg64_words", (np.ones(4, np.uint64), np.zeros(3, np.uint64))),
        ("rank_bytes", (bytes(9), bytes(3), bytearray(9), np.zeros(8, np.intp))),
        ("rank_words", (bytes(8), b"\4", bytes(96), bytearray(1), np.intp([0]))),
        ("rank_words", (bytes(8), b"\0", bytes(96), bytearray(1), np.intp([-1]))),
    ],
)
def test_a_size_or_an_index_that_does_not_fit_is_refused(name, arguments):
    with pytest.raises(ValueError, match="out of range"):
        getattr(compiled, name)(*arguments)
