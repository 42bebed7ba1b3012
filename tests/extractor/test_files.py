import base64
import io
import os

import numpy as np
import pytest

from zerobell.extractor import FORMATS, BitReader, Bits, ExtractorError, read_bits, write_bits

BITS = [1, 0, 1, 1, 0, 0, 0, 1, 1, 1, 1, 0]


def npy(array):
    stream = io.BytesIO()
    np.save(stream, array)
    return stream.getvalue()


def savetxt(array, **options):
    stream = io.BytesIO()
    np.savetxt(stream, array, **options)
    return stream.getvalue()


WRITTEN = {
    "packed": b"\xb1\xe0",
    "unpacked": bytes(BITS),
    "text": b"101100011110\n",
    "hex": b"b1e0\n",
    "npy": npy(np.array(BITS, np.uint8)),
    "packed-npy": npy(np.array([0xB1, 0xE0], np.uint8)),
    "base64": b"seA=\n",
    "decimal": b"177\n224\n",
    "savetxt": savetxt(BITS),
}
RANDOM = np.random.default_rng(2).bytes(90)


@pytest.fixture
def saved(tmp_path):
    def save(name, content):
        (tmp_path / name).write_bytes(content)
        return tmp_path / name

    return save


@pytest.mark.parametrize("form", FORMATS)
def test_each_format_is_as_specified(form, saved):
    stream = io.BytesIO()
    write_bits(stream, Bits.pack(BITS), format=form)
    assert stream.getvalue() == WRITTEN[form]
    for limit in (0, 7, 12):
        assert read_bits(saved("bits", WRITTEN[form]), format=form, limit=limit) == Bits.pack(BITS[:limit])


@pytest.mark.parametrize("form", FORMATS)
def test_a_file_longer_than_a_chunk_comes_back_whole(form, tmp_path, rng):
    bits = Bits(rng.bytes(2**17 if form == "savetxt" else 2**20 + 3))
    with (tmp_path / "bits").open("wb") as stream:
        write_bits(stream, bits, format=form)
    assert read_bits(tmp_path / "bits", format=form) == bits


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.txt", b"# run 7, 10:01\r\n1011 0001\r\n\r\n1110 # 4 more"),
        ("a.TXT", "101100011110".encode("utf-16")),
        ("a.txt", "101100011110".encode("utf-8-sig")),
        ("a.txt", str(BITS).encode()),
        ("a.csv", b'"1";"0";1;1\r0,0,0,1\r1\t1\t1\t0'),
        ("a.txt", savetxt(BITS, header="run 7")),
        ("a.csv", savetxt(np.reshape(BITS, (3, 4)), fmt="%.1f", delimiter=",")),
        ("a.hex", b"# key\n0xB1 e\n"),
        ("a.npy", npy(np.array(BITS, bool))),
        ("a.npy", npy(np.array(BITS, ">i8"))),
    ],
)
def test_files_are_read_as_people_save_them(name, content, saved):
    assert read_bits(saved(name, content)) == Bits.pack(BITS)


def test_comments_and_line_numbers_carry_across_chunks(saved, monkeypatch):
    monkeypatch.setattr("zerobell.extractor.formats._reader._CHUNK", 3)
    monkeypatch.setattr("zerobell.extractor.formats._reader._HEAD", 4)
    assert read_bits(saved("a.txt", b"10 # 1111 1111\n11000\n11110")) == Bits.pack(BITS)
    with pytest.raises(ExtractorError, match="line 3 has '7'"):
        read_bits(saved("a.txt", b"10 # 1111 1111\n11000\n11710"))


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.txt", b"0101\n0121", "line 2 has '2'"),
        ("a.txt", b"1.0\n0.5", r"line 1 has '\.'"),
        ("a.txt", b"1.0\n" * 2000 + b"nan", "line 2001 has 'nan'"),
        ("a.b64", b"seA=\nse!A", "line 2 has '!'"),
        ("a.csv", b"1.0,0.0,ok\n" * 9, "line 1 has 'ok'"),
        ("a.b64", b"seAAs", "ends inside a byte"),
        ("a.txt", b"\xff\x00\x81", "line 1 has"),
        ("a.csv", b"0,1,1\n0,,1", "line 2 has an empty cell"),
        ("a.csv", b",1,1", "line 1 has an empty cell"),
        ("a.csv", b"0\n#DIV/0!\n1", "line 2 has '#'"),
        ("a.hex", b"0x1 0x2", "line 1 has 'x'"),
        ("a.npy", npy(np.array([0, 173], np.uint8)), "entry 1 is 173.*packed-npy"),
        ("a.npy", npy(np.zeros((2, 2))), "must be flat"),
        ("a.npy", npy(np.array([0, None])), "not a whole .npy"),
        ("a.npy", npy(np.zeros(99))[:-9], "not a whole .npy"),
        ("a.npy", b"", "not a whole .npy"),
        ("a.bin", b"0110\n1\n", "looks like the format text"),
        ("a.bin", "01101001".encode("utf-16"), "looks like the format text"),
        ("a.bin", b"00ff17a9c3e25b6d\n", "looks like the format hex"),
        ("a.bin", bytes(BITS * 9), "looks like the format unpacked"),
        ("a.bin", WRITTEN["npy"], "looks like the format npy"),
    ],
)
def test_a_file_that_is_not_what_its_name_says_is_refused(name, content, message, saved):
    with pytest.raises(ExtractorError, match=message):
        read_bits(saved(name, content))


@pytest.mark.parametrize("chunk", [1, 7, 2**20])
@pytest.mark.parametrize(
    ("form", "text"),
    [
        ("base64", base64.encodebytes(RANDOM).decode()),
        ("base64", base64.urlsafe_b64encode(RANDOM).decode()),
        ("base64", '["%s", "%s"]' % tuple(base64.b64encode(x).decode() for x in (RANDOM[:40], RANDOM[40:]))),  # noqa: UP031
        ("decimal", str(list(RANDOM))),
        ("decimal", "\t".join(f"{byte:03}" for byte in RANDOM)),
        ("decimal", savetxt(list(RANDOM)).decode()),
        ("hex", "0x" + RANDOM.hex(" ")),
        ("savetxt", savetxt(Bits(RANDOM).unpacked(), fmt="%.1E").decode()),
    ],
    ids=lambda value: value[:8],
)
def test_a_text_is_recognised_and_read_wherever_its_chunks_end(form, text, chunk, saved, monkeypatch):
    path = saved("a.dat", f"# café, 2026 # 7\n{text}".replace("\n", "\r\n").encode("utf-16"))
    with pytest.raises(ExtractorError, match=f"use `format='{form}'`"):
        read_bits(path)
    monkeypatch.setattr("zerobell.extractor.formats._reader._CHUNK", chunk)
    monkeypatch.setattr("zerobell.extractor.formats._reader._HEAD", 4)
    assert bytes(read_bits(path, format=form)) == RANDOM


@pytest.mark.parametrize(
    ("form", "content", "message"),
    [
        ("decimal", b"255\n256", "line 2 has '256'"),
        ("decimal", b"1 -1.0", "line 1 has '-1.0'"),
        ("decimal", b"17.5", "line 1 has '17.5'"),
        ("savetxt", savetxt(BITS).replace(b".", b","), "line 1 has '0000"),
        ("savetxt", b"1,000e+00", "line 1 has '000e"),
        ("unpacked", b"\0\1\2", "entry 2 is 2"),
        ("packed-npy", npy(np.ones(3)), "must be uint8"),
    ],
)
def test_a_number_that_is_no_bit_or_byte_is_refused(form, content, message, saved):
    with pytest.raises(ExtractorError, match=message):
        read_bits(saved("a.dat", content), format=form)


@pytest.mark.parametrize("form", FORMATS)
def test_a_pipe_that_stays_open_gives_the_bits_that_are_asked_for(form):
    reader, writer = os.pipe()
    with open(reader, "rb") as pipe, open(writer, "wb", buffering=0) as sender:  # noqa: PTH123
        sender.write(WRITTEN[form])
        assert BitReader(pipe, format=form, limit=11).stored().window(0, 11) == Bits.pack(BITS[:11])


def test_a_file_that_shrinks_while_it_is_read_is_refused(saved):
    with BitReader(path := saved("a.bin", RANDOM * 999)) as reader:
        os.truncate(path, 50_000)
        with pytest.raises(ExtractorError, match="ended 319,280 bits early"):
            list(reader.pieces())


def test_a_named_format_is_believed(saved):
    assert len(read_bits(saved("a.txt", b"01101001"), format="packed")) == 64


def test_sparse_packed_bits_are_not_taken_for_unpacked_ones(saved):
    assert len(read_bits(saved("a.bin", bytes(999) + b"\x01"))) == 8000
