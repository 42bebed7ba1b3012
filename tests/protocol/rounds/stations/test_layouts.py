import io
import struct

import numpy as np
import pandas as pd
import pytest

from zerobell import InputError

NIST = {"fields": [["channel", "u1"], ["time", "<u8"], ["unused", "<u2"]]}


def packed(form, pack):
    return lambda tags: b"".join(struct.pack(form, *pack(*tag)) for tag in tags.tolist())


def lines(head, line):
    return lambda tags: (head + "".join(line(*tag) for tag in tags.tolist())).encode()


def npy(array):
    np.save(content := io.BytesIO(), array)
    return content.getvalue()


def matrix(tags):
    return np.column_stack([tags["time"], tags["channel"]])


as_nist = packed("<BQH", lambda time, channel: (channel, time, 7))
as_csv = lines("channel,time\n", lambda time, channel: f"{channel},{time}\n")

LAYOUTS = {
    "records": (as_nist, NIST),
    "across 2^63": (packed("<BQH", lambda t, c: (c, t + 2**63 - 10**5, 0)), NIST),
    "across 2^64": (packed("<BQH", lambda t, c: (c, (t - 10**5) % 2**64, 0)), NIST),
    "a header, big-endian": (
        lambda tags: b"head" + packed(">q3xi", lambda t, c: (t - 10**5, c))(tags),
        {"fields": [["time", ">i8"], ["unused", "V3"], ["channel", ">i4"]], "header": 4},
    ),
    "a narrow counter": (
        packed("<HB", lambda t, c: (t % 2**16, c)),
        {"fields": [["time", "<u2"], ["channel", "u1"]]},
    ),
    "a word": (
        packed("<I", lambda t, c: (t % 2**12 << 20 | 0xF0 | c,)),
        {"word": "<u4", "fields": [["channel", 4], ["unused", 16], ["time", 12]]},
    ),
    "patterns and dummies": (
        packed("<QQ", lambda t, c: (t << 10 | 1 << c, t << 10 | 0x1FF)),
        {"word": "<u8", "fields": [["pattern", 8], ["dummy", 1], ["unused", 1], ["time", 54]]},
    ),
    "text": (as_csv, {}),
    "a spreadsheet's text": (
        lines('\ufeff# tags\r\n\r\n"Time";note;"Channel"\r\n', lambda t, c: f"{t};a, b;{c}\r\n;;\r\n"),
        {},
    ),
    "bare text": (
        lines("My tagger\n", lambda t, c: f" {t % 7777}  {c}\n"),
        {"columns": ["time", "channel"], "header": 1, "rollover": 7777},
    ),
    "seconds": (lines("seconds\tchannel\n", lambda t, c: f"{t / 1e9}\t{c}\n"), {}),
    ".npy with names": (npy, {}),
    ".npy without": (lambda tags: npy(matrix(tags)), {"columns": ["time", "channel"]}),
    "an array": (matrix, {"columns": ["time", "channel"]}),
    "a DataFrame": (pd.DataFrame, {}),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_rounds(sides, rows_of, truth, layout):
    stored, keys = LAYOUTS[layout]
    assert rows_of(*map(stored, sides), **keys) == truth.tolist()


class Trickle(io.RawIOBase):
    def __init__(self, content):
        self._content = io.BytesIO(content)

    def readable(self):
        return True

    def readinto(self, room):
        return self._content.readinto(memoryview(room)[:101])


@pytest.mark.parametrize("layout", ["a narrow counter", "bare text", ".npy with names"])
def test_a_pipe_may_break_anywhere(sides, rows_of, truth, layout):
    stored, keys = LAYOUTS[layout]
    assert rows_of(*(io.BufferedReader(Trickle(stored(tags))) for tags in sides), **keys) == truth.tolist()


def test_a_sync_begins_the_round_of_the_other_bits_in_its_pattern(rows_of):
    tags = np.array([(1000 * k, 64 | 1 << setting) for k, setting in enumerate([2, 4, 4])])
    rows = rows_of(tags, tags.copy(), columns=["time", "pattern"])
    assert [row[0] for row in rows] == [0, 1, 1]


def swapped(tags):
    tags[[20, 21]] = tags[[21, 20]]
    return tags


@pytest.mark.parametrize(
    ("stored", "keys", "words"),
    [
        (lambda tags: as_nist(swapped(tags)), NIST, "backwards at tag 22 of Alice"),
        (lambda t: LAYOUTS["a word"][0](swapped(t)), LAYOUTS["a word"][1], "backwards at tag 22 of Alice"),
        (LAYOUTS["bare text"][0], {"columns": ["time", "channel"], "header": 1}, "or give rollover"),
        (as_csv, {"rollover": 7777}, "has the time 8,000, and rollover is 7,777"),
        (lambda tags: as_nist(tags)[:225], NIST, "record 21 of Alice is cut off: it has 5 of its 11 bytes"),
        (lambda tags: npy(tags)[:-9], {}, "Alice is cut short"),
        (lambda tags: npy(tags) + bytes(9), {}, "goes on after its array"),
        (lambda tags: npy(np.asfortranarray(matrix(tags))), {}, "column by column"),
        (lambda tags: npy(tags.astype(object)), {}, "must hold numbers"),
        (lambda tags: npy(matrix(tags)), {}, "Name them in the description"),
        (lambda tags: matrix(tags) / 1, {"columns": ["time", "channel"]}, "Name it seconds"),
        (matrix, {"columns": ["time", "channel", "unused"]}, "names 3 columns, and Alice has 2"),
        (lambda tags: as_csv(tags[:20]) + b"\n6,1,2\n", {}, "line 23 of Alice must have 2 columns.*'6,1,2'"),
        (lambda tags: b"channel,time\n#note\n#N/A,5\n", {}, "line 3 of Alice .* It is '#N/A,5'"),
        (lambda tags: b"channel,seconds\n6,nan\n", {}, "tag 1 of Alice has the time nan"),
        (lambda tags: as_csv(tags[:20]) + b"65542,900000\n", {}, "tag 21 of Alice is on channel 65542"),
        (as_nist, {}, "For binary tags, give their fields"),
        (lambda tags: b"abc", NIST | {"header": 4}, "ends within its header"),
    ],
)
def test_bad_tags_are_named_with_their_place(sides, rows_of, stored, keys, words):
    longer = np.append(sides[1], np.array([(305_000, 6), (305_010, 2)], sides[1].dtype))
    with pytest.raises(InputError, match=words):
        rows_of(stored(sides[0]), longer, alice=keys)
