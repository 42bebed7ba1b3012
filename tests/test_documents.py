import math
import os

import pytest

from zerobell import InputError, _documents
from zerobell._documents import check_shape, check_stamp, parsing, read_json

SHAPE = {"count": int, "table": [float], "name": (str, None), "inner?": {"flag": bool}}
GOOD = {"count": 3, "table": [0.5, 1], "name": None}


def check(document):
    with parsing("file", "thing"):
        check_shape(document, SHAPE)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        ({"count": True}, "count must be a whole number, and is true"),
        ({"count": 3.0}, "count must be a whole number"),
        ({"table": [0.5, "1"]}, r"table\[1\] must be a number, and is '1'"),
        ({"table": [False]}, "must be a number"),
        ({"table": "12"}, "must be a list"),
        ({"table": [0.5, math.nan]}, "finite"),
        ({"table": [math.inf, -math.inf]}, "finite"),
        ({"table": [2**53 + 1]}, "that a double holds"),
        ({"table": [10**400]}, "that a double holds"),
        ({"name": 1}, "a string or null"),
        ({"extra\n": 1}, r"unknown key 'extra\\n'"),
        ({"inner?": {"flag": True}}, "unknown key"),
        ({"inner": {"flag": True, "more": 1}}, "unknown key 'inner.more'"),
        ({"inner": {"flag": 1}}, "inner.flag must be true or false"),
        ({"inner": {}}, "lacks the key 'inner.flag'"),
    ],
)
def test_a_value_of_another_shape_is_named(edit, message):
    check(GOOD)
    with pytest.raises(InputError, match=message):
        check(GOOD | edit)


@pytest.mark.parametrize("version", [True, 1.0, "1", 0, None, 2])
def test_a_version_is_a_known_whole_number(version):
    with pytest.raises(InputError, match="version"):
        check_stamp({"format": "zerobell-plan", "version": version}, "plan", 1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"rate": 0.999, "r\\u0061te": 0.5}', "repeats the key 'rate'"),
        ('{"a": [{"b": 1, "b": 1}]}', "repeats the key 'b'"),
        ("[" * 100_000, "nested too deeply"),
        ("[]", "one JSON object"),
        ("{}" + " " * 2**20, "larger than 1 MiB"),
    ],
    ids=range(5),
)
def test_a_file_that_could_be_read_two_ways_or_not_at_all_is_refused(text, message, tmp_path, monkeypatch):
    monkeypatch.setattr(_documents, "LARGEST_DOCUMENT", 2**20)
    (tmp_path / "file").write_text(text)
    with pytest.raises(InputError, match=message):
        read_json(tmp_path / "file")


@pytest.mark.skipif(os.name != "posix", reason="needs devices and pipes")
def test_a_file_without_an_end_is_refused(tmp_path):
    (tmp_path / "zeros").symlink_to("/dev/zero")
    os.mkfifo(tmp_path / "pipe")
    for name in ("zeros", "pipe"):
        with pytest.raises(InputError, match="not an ordinary file"):
            read_json(tmp_path / name)
