import base64
import gzip
import os
import struct
import sys
import zlib
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from zerobell import InputError, RefusalError, lab
from zerobell.lab.stations import _ptu

COUNTS = (361, 2, 2, 22, 337, 23, 0, 25, 324, 2, 30, 11, 273, 49, 37, 2)
RECORD = [("channel", "u1"), ("time", "<u8"), ("unused", "<u2")]


@pytest.fixture
def nist(example):
    return example("nist") | {"window": [4000, 6000]}


@pytest.fixture
def pair(samples):
    return samples / "tags_alice.dat", samples / "tags_bob.dat"


def test_nists_tags_give_their_counts_whole_in_parts_and_gzipped(pair, nist, save):
    assert lab.read_counts(lab.Stations(*pair, nist)).counts == COUNTS
    content = pair[0].read_bytes()
    parts = [save(content[:1100], "a.dat"), save(gzip.compress(content[1100:]), "b.dat.gz")]
    assert lab.inspect(lab.Stations(parts, np.fromfile(pair[1], RECORD), nist)).counts.counts == COUNTS
    with pytest.raises(InputError, match=r"backwards at tag 1 of .*a\.dat"):
        lab.read_counts(lab.Stations(parts[::-1], pair[1], nist))
    with pytest.raises(InputError, match="damaged"):
        lab.read_counts(lab.Stations(save(gzip.compress(content)[:-99], "a.gz"), pair[1], nist))


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_one_program_may_fill_both_pipes(pair, nist, tmp_path):
    pipes, contents = [tmp_path / "a", tmp_path / "b"], [path.read_bytes() for path in pair]

    def fill():
        with pipes[0].open("wb", 0) as alice, pipes[1].open("wb", 0) as bob:
            for start in range(0, 35_000, 1000):
                alice.write(contents[0][start : start + 1000])
                bob.write(contents[1][start : start + 1000])

    for pipe in pipes:
        os.mkfifo(pipe)
    with ThreadPoolExecutor() as writer:
        writer.submit(fill)
        assert lab.inspect(lab.Stations(*pipes, nist)).counts.counts == COUNTS


def test_a_converted_file_keeps_what_the_description_assumes(pair, nist, tmp_path, save):
    made = lab.convert(lab.Stations(*pair, nist), tmp_path / "plain.csv")
    assert (made.rounds, lab.read_counts(tmp_path / "plain.csv").counts) == (1500, COUNTS)
    assert "# assumed: Alice's sync 1 and Bob's sync 1" in (tmp_path / "plain.csv").read_text()
    own = save("x,a\n0,1\n")
    with pytest.raises(InputError, match="which is to be read"):
        lab.convert(lab.Stations(own, pair[1]), own)


def test_s_fifteens_words_are_2000_tags_on_four_channels(samples, example):
    words = np.fromfile(samples / "stamps64.ts", "<u8")
    seen = lab.survey(lab.Stations(samples / "stamps64.ts", words, example("s-fifteen")))
    seconds = 4e-12 * float((words[-1] >> 10) - (words[0] >> 10))
    for side in seen.sides:
        counts = {channel: round(rate * seconds) for channel, rate in side.rates.items()}
        assert counts == {0: 540, 1: 479, 2: 492, 3: 489}
    assert "alice.sync" in seen.suggested.missing


@pytest.mark.parametrize("name", ["beacon_round.bin.zip", "beacon_round.b64", "station_build.hdf5"])
def test_published_rounds_give_their_violation(samples, name):
    seen = lab.inspect(samples / name)
    assert (seen.rounds, round(seen.chsh, 6)) == (20_000, 2.119938)


def test_masks_of_pulses_and_unclear_settings(save):
    rows = [(1, 1, 0, 8), (1, 2, 1 << 40, 9), (2, 1, 16, 1), (2, 2, 0, 0)] * 5 + [(1, 3, 0, 0), (0, 1, 0, 0)]
    path = save(base64.encodebytes(zlib.compress(b"".join(struct.pack("<BBQQ", *row) for row in rows))))
    with pytest.raises(RefusalError, match="Bob has more than one setting in round 21"):
        lab.read_counts(path)
    for pulses, cells in ((None, [1, 7, 11, 12]), ("3-4", [1, 5, 10, 12])):
        seen = lab.inspect(path, options=lab.ReadOptions(unclear_settings="generator", mask_bits=pulses))
        assert seen.counts.counts == tuple(5 * (cell in cells) for cell in range(16))
        assert "generator alone" in seen.notes[-1]


@pytest.mark.parametrize("change", [lambda content: content[:-9], lambda content: content + b"more"])
def test_a_damaged_curby_round_is_refused(samples, save, change):
    with pytest.raises(InputError, match="damaged or cut short"):
        lab.read_counts(save(change((samples / "beacon_round.bin.zip").read_bytes())))


def ptu(tags, *, mode=2, extra_records=0):
    """A HydraHarp file, from PicoQuant's account of the format. One setting is a marker, and one an input."""
    codes, records, wraps = {6: 1 << 31, 2: 1 << 31 | 2 << 25, 4: 3 << 25, 0: 0}, [], 0
    for channel, time, _ in tags.tolist():
        if more := (time >> 25) - wraps:
            records.append(127 << 25 | more)
            wraps += more
        records.append(codes[channel] | time % 2**25)
    entries = [
        ("Measurement_Mode", 0x10000008, "q", mode),
        ("TTResultFormat_TTTRRecType", 0x10000008, "q", 0x01010004 | mode << 8),
        ("TTResultFormat_BitsPerRecord", 0x10000008, "q", 32),
        ("TTResult_NumberOfRecords", 0x10000008, "q", len(records) + extra_records),
        ("MeasDesc_GlobalResolution", 0x20000008, "d", 1e-12),
        ("Header_End", 0xFFFF0008, "q", 0),
    ]
    head = b"".join(struct.pack(f"<32siI{f}", name.encode(), -1, kind, v) for name, kind, f, v in entries)
    return b"PQTTTR\0\0" + b"1.0.00\0\0" + head + np.array(records, "<u4").tobytes()


def test_picoquants_files_are_read_across_overflows_and_batches(pair, save, monkeypatch):
    pytest.importorskip("ptufile")
    monkeypatch.setattr(_ptu, "_RECORDS", 37)
    tags = [np.fromfile(path, RECORD) for path in pair]
    files = [save(ptu(each), "tags.ptu") for each in tags]
    keys = {"tick": 1e-12, "sync": 0, "settings": [-2, 4], "detectors": [1], "window": [4000, 6000]}
    seen = lab.inspect(lab.Stations(*files, keys))
    assert (seen.counts.counts, "ptufile" in seen.notes[0]) == (COUNTS, True)
    for content, more, words in [
        (ptu(tags[0]), {"tick": 1e-9}, "tick = 1e-12"),
        (ptu(tags[0], mode=3), {}, "T3 mode"),
        (ptu(tags[0][:99], extra_records=5), {}, "cut short"),
        (b"no tags", {}, "cannot be read as a .ptu"),
    ]:
        with pytest.raises(InputError, match=words):
            lab.read_counts(lab.Stations(save(content, "bad.ptu"), files[1], keys | more))
    monkeypatch.setitem(sys.modules, "ptufile", None)
    with pytest.raises(InputError, match=r"zerobell\[ptu\]"):
        lab.read_counts(lab.Stations(*files, keys))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([], "or else --alice FILE --bob FILE"),
        (["--alice", "a"], "both --alice FILE and --bob FILE"),
        (["r.csv", "--alice", "a", "--bob", "b"], "not both"),
        (["--alice", "a", "--bob", "./a"], "--alice and --bob must be different"),
        (["--alice", "a", "--bob", "b"], "cannot read a"),
        (["--alice", "a", "--bob", "b", "--stations", "s.toml"], "cannot read s.toml"),
    ],
)
@pytest.mark.parametrize("command", [["inspect"], ["certify"], ["convert", "--out", "out.csv"]])
def test_a_bad_call_is_one_error_and_leaves_nothing(cli, command, arguments, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    finished = cli(*command, *arguments)
    assert (finished.status, words in finished.words, list(tmp_path.iterdir())) == (2, True, [])
