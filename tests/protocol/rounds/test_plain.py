import gzip
import io

import numpy as np
import pytest

from zerobell.bell import Rounds
from zerobell.protocol.rounds import NotPlainError, PlainRecord

ROWS = [[0, 1, 1, 0], [1, 1, 0, 0], [1, 0, 1, 1]]
TEXT = b"x,y,a,b\n0,1,1,0\n1,1,0,0\n1,0,1,1\n"


def npy(array):
    np.save(stream := io.BytesIO(), array)
    return stream.getvalue()


def read(*contents):
    record = PlainRecord("it", [("it", io.BufferedReader(io.BytesIO(each))) for each in contents])
    return record, np.transpose(Rounds.joined(list(record)).columns()[1:]).tolist()


@pytest.mark.parametrize(
    "content",
    [
        TEXT,
        TEXT[:-1],
        TEXT.replace(b"\n", b"\r\n"),
        TEXT.replace(b"0\n", b"0 \n\n# a pause\n"),
        gzip.compress(TEXT, mtime=0),
        npy(np.array(ROWS)),
        npy(np.array(ROWS, ">u2")),
        npy(np.array(ROWS, bool)),
    ],
)
def test_each_plain_form_gives_its_rows(content):
    assert read(content)[1] == ROWS


def test_the_comments_at_the_head_are_passed_on():
    record, _ = read(b"# Simulated\n# assumed: The herald came first.\n" + TEXT)
    assert (record.simulated, record.assumed) == (True, ("The herald came first.",))


@pytest.mark.parametrize(
    ("contents", "words"),
    [
        ([TEXT[8:]], "line 1 "),
        ([TEXT.replace(b"x,y,a,b", b"a,b,x,y")], "line 1 "),
        ([TEXT + b"0,1,2,0\n"], "line 5 "),
        ([TEXT + b"0,1,1\n"], "line 5 "),
        ([TEXT + b"0,1,1 0,1\n"], "line 5 "),
        ([TEXT + b"#N/A,1,1,0\n"], "line 5 "),
        ([TEXT + TEXT], "line 5 "),
        ([gzip.compress(TEXT, mtime=0)[:-9]], "cut short"),
        ([TEXT, b"test,x,y,a,b\n1,0,0,0,0\n"], "other columns"),
        ([npy(np.array(ROWS, float))], "whole numbers"),
        ([npy(np.array(ROWS).T)], "in rows"),
        ([npy(np.array(ROWS) * 256)], "only 0 and 1"),
        ([npy(np.array(ROWS))[:-1]], "cut short"),
        ([npy(np.array(ROWS)).replace(b"}", b"(", 1)], "no .npy file"),
        ([npy(np.array(ROWS)) * 2], "goes on"),
    ],
)
def test_nothing_else_is_guessed_at(contents, words):
    with pytest.raises(NotPlainError, match=words):
        read(*contents)
