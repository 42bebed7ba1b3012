import base64
import io
import os

import numpy as np
import pytest

from zerobell import InputError
from zerobell.protocol.rounds.sampler._sources import BitSource


def test_a_seeded_source_is_the_pcg64_stream_however_it_is_read():
    source = BitSource.seeded(7)
    pieces = [source.take(count) for count in (1, 0, 7, 5000, 3, 10_989)]
    assert np.concatenate(pieces).tobytes() == np.random.PCG64(7).random_raw(2000).astype("<u8").tobytes()
    assert source.spent == 128_000


def test_a_file_gives_its_bytes_in_order_and_then_runs_dry(tmp_path):
    content = np.random.default_rng(1).bytes(100)
    (tmp_path / "bits").write_bytes(content)
    source = BitSource.file(tmp_path / "bits")
    assert source.take(60).tobytes() == content[:60]
    assert source.left == 320
    with pytest.raises(InputError, match="the file bits ran dry after 800 bits"):
        source.take(41)


def test_a_reader_that_gives_a_byte_at_a_time_is_read_to_the_full_count():
    stream = io.BytesIO(b"\xff\x01\xff")
    assert BitSource(lambda count: stream.read(1), name="slow").take_bits(19).tobytes() == b"\xff\x01\xe0"


@pytest.mark.parametrize(
    ("content", "fault"),
    [
        (bytes(200), "0.0% of"),
        (b"\xff" * 200, "100.0% of"),
        (b"0110" * 50, "holds text"),
        (b"9fa3c7" * 50, "text"),
    ],
)
def test_a_file_that_is_plainly_not_random_is_refused(tmp_path, content, fault):
    (tmp_path / "bits").write_bytes(content)
    with pytest.raises(InputError, match=fault):
        BitSource.file(tmp_path / "bits")


def test_a_file_that_goes_blank_is_refused_only_if_the_blank_is_near_the_bits_used(tmp_path):
    (tmp_path / "bits").write_bytes(np.random.default_rng(1).bytes(200_000) + bytes(200_000))
    source = BitSource.file(tmp_path / "bits")
    source.take(100_000)
    with pytest.raises(InputError, match="must hold uniform"):
        source.check_ahead(8 * 200_000)
    with pytest.raises(InputError, match="counted from its byte 100,000"):
        source.take(200_000)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs a named pipe")
def test_a_pipe_of_text_is_refused_even_if_it_is_read_a_little_at_a_time(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with (tmp_path / "pipe").open("r+b", buffering=0) as pipe:
        pipe.write(base64.b64encode(np.random.default_rng(1).bytes(3000)))
        source = BitSource.file(tmp_path / "pipe")
        with pytest.raises(InputError, match="holds text"):
            [source.take(2) for _ in range(200)]


def test_a_copy_of_a_file_gives_the_same_bits(tmp_path):
    first, second = np.random.default_rng(0).bytes(1000), np.random.default_rng(1).bytes(1000)
    for name, content in {"a": first, "copy": first[:500], "b": second}.items():
        (tmp_path / name).write_bytes(content)
    source, *others = (BitSource.file(tmp_path / name) for name in ("a", "copy", "b"))
    assert [source.same_file(other) for other in others] == [True, False]
    assert source.take(1000).tobytes() == first
