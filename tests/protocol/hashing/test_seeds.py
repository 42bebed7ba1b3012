from types import SimpleNamespace

from zerobell._progress import silent
from zerobell.protocol import BitSource
from zerobell.protocol.hashing import _seeds


def test_on_windows_a_long_seed_is_copied_so_that_it_can_be_renamed(tmp_path, monkeypatch):
    monkeypatch.setattr(_seeds, "sys", SimpleNamespace(platform="win32"))
    drawn = _seeds.DrawnSeed(BitSource.seeded(1), 2**26 + 8, tmp_path, silent)
    _seeds.save_seed(drawn.packed, tmp_path / "hidden")
    saved = (tmp_path / "hidden").rename(tmp_path / "seed.bin")
    assert saved.stat().st_nlink == 1
    assert saved.read_bytes() == BitSource.seeded(1).take_bits(2**26 + 8).tobytes()
    drawn.discard()
