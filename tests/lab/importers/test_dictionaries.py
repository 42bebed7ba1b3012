import json
from collections import Counter
from itertools import product

import numpy as np
import pytest
from hypothesis import given, strategies as st

from zerobell import InputError
from zerobell.lab import ReadOptions, read_counts

PAIRS = list(product((0, 1), repeat=2))
tables = st.tuples(*[st.integers(1, 10**9), *[st.integers(0, 10**9)] * 3] * 4)
COUNTS = tuple(range(1, 17))


def qiskit(counts, key="{b}{a}"):
    """Qiskit prints qubit 0 last, and leaves out what never occurred."""
    rows = np.reshape(counts, (4, 4)).tolist()
    return [
        {key.format(a=a, b=b, value=a + 2 * b): n for (a, b), n in zip(PAIRS, row, strict=True) if n}
        for row in rows
    ]


def by_setting(dictionaries):
    return reversed(list(zip(PAIRS, dictionaries, strict=True)))


SPELLINGS = [
    repr,
    json.dumps,
    lambda found: f"Results of run 3\n\n{found}",
    lambda found: json.dumps({"job": "a[1", "layouts": [[0, 1]] * 4, "counts": found}, indent=1),
    lambda found: json.dumps({"results": [{"shots": 9, "data": {"counts": one}} for one in found]}),
    lambda found: json.dumps({f"{x}{y}": one for (x, y), one in by_setting(found)}),
    lambda found: json.dumps([{"x": x + 1, "y": y + 1, "counts": one} for (x, y), one in by_setting(found)]),
    lambda found: repr({f"A{x}B{y}": one for (x, y), one in by_setting(found)}),
    lambda found: repr(dict(by_setting(found))),
    lambda found: "\n".join(map(repr, found)),
    lambda found: f"counts = {[Counter({key: np.int64(n) for key, n in one.items()}) for one in found]}",
]


@pytest.mark.parametrize("spell", SPELLINGS)
@given(
    counts=tables,
    key=st.sampled_from(["{b}{a}", "{b} {a}", "0x{value}"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_qiskit_counts_read_the_same_however_they_are_printed(save, spell, counts, key, encoding):
    assert read_counts(save(spell(qiskit(counts, key)).encode(encoding))).counts == counts


def test_the_bit_order_and_the_setting_order_are_options(save):
    path = save(repr(qiskit(COUNTS, "{a}{b}")[::-1]))
    assert (
        read_counts(path, options=ReadOptions(bit_order="ab", setting_order="11,10,01,00")).counts == COUNTS
    )


def test_each_setting_may_have_its_own_file(save):
    paths = [save(json.dumps(one), f"x{x}y{y}.json") for (x, y), one in by_setting(qiskit(COUNTS))]
    assert read_counts(paths).counts == COUNTS


def test_rows_and_flat_lists_are_read(save):
    rows = [
        dict(zip("xyabn", (*cell, n), strict=True)) for n, cell in enumerate(product((0, 1), repeat=4), 1)
    ]
    columns = {name: [row[name] for row in rows[::-1]] for name in "xyabn"}
    for document in (rows, columns, {"trials": 136, "counts": COUNTS}, COUNTS):
        assert read_counts(save(json.dumps(document))).counts == COUNTS


def test_one_of_several_sets_must_be_chosen(save):
    path = save(json.dumps({"ideal": qiskit([5] * 16), "measured": qiskit(COUNTS)}))
    with pytest.raises(InputError, match="`key"):
        read_counts(path)
    assert read_counts(path, options=ReadOptions(key="measured")).counts == COUNTS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (repr(dict(zip(("ZW", "ZV", "XW", "XV"), qiskit(COUNTS), strict=True))), "`setting_order"),
        (repr(qiskit(COUNTS) * 2), "`setting_order"),
        (repr(qiskit(COUNTS, "0{a}{b}")), "two bits"),
        (repr([{"00": 0.5, "11": 0.5}] * 4), "whole number"),
        (repr([{"00": True}] * 4), "whole number"),
        ('[{"00": 1, "00": 2}]', "twice"),
        ("[{'00': 1, '00': 2}]", "twice"),
        ("[{'00': 1},\n{'00': __import__('os').getpid()}]", "line 2: only lists"),
        ("[{'00': 1},\n{'00' 2}]", "line 2"),
        ('{"name": "run"}', "no counts"),
    ],
)
def test_a_faulty_document_gets_its_cause(save, text, message):
    with pytest.raises(InputError, match=message):
        read_counts(save(text))
