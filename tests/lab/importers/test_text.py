import bz2
import gzip
import lzma
import re
import tracemalloc
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from zerobell import InputError
from zerobell._progress import silent
from zerobell.lab import ReadOptions, inspect, read_counts
from zerobell.lab.importers import read_files
from zerobell.lab.importers.text._heading import is_blank, is_comment, split
from zerobell.lab.importers.text._lines import as_fields

CELLS = list(product((0, 1), repeat=4))
COUNTS = (41998, 712, 8590, 41700, 36513, 12554, 7498, 4343500, 41091, 12469, 0, 36935, 9583, 44280, 35503, 1)
LONG = "x,y,a,b,count\n" + "".join(
    f"{x},{y},{a},{b},{n}\n" for (x, y, a, b), n in zip(CELLS, COUNTS, strict=True)
)
NAMES = [
    ("x", "y", "a", "b"),
    ("setting_a", "setting_b", "outcome_a", "outcome_b"),
    ("AliceSetting", "BobSetting", "Alice", "Bob"),
    ("alice-input", "bob-input", "alice-output", "bob-output"),
]


@st.composite
def savers(draw):
    """One way in which people save a header and rows."""
    separator = draw(st.sampled_from([",", ";", "\t", " ", "   ", ", ", "|"]))
    case = draw(st.sampled_from([str, str.upper, str.title]))
    quote = draw(st.sampled_from(["{}", '"{}"']))
    title = draw(st.sampled_from([[], ["Bell test, 3 März", ""], ["# run 12"], ["Exported: 2024-01-02"]]))
    end = draw(st.sampled_from(["\n", "\r\n", "\r", "\r\r\n", separator + "\n"]))
    encoding = draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]))
    compress = draw(st.sampled_from([bytes, bytes, gzip.compress, bz2.compress]))
    shuffler, blank, last = draw(st.randoms()), draw(st.integers(1, 3000)), draw(st.booleans())

    def saved(header, rows):
        order = shuffler.sample(range(len(header)), len(header))
        table = [[case(name) for name in header], *rows]
        lines = [separator.join(quote.format(row[place]) for place in order) for row in table]
        lines.insert(blank, "")
        return compress((end.join(title + lines) + end * last).encode(encoding))

    return saved


labellings = st.tuples(
    st.sampled_from([("0", "1"), ("1", "2"), ("0.0", "1.0")]),
    st.sampled_from([("0", "1"), ("1", "-1"), ("+1", "-1"), ("+", "-"), (f"{1:.18e}", f"{-1:.18e}")]),
)


def labelled(row, labels):
    return [labels[place // 2][bit] for place, bit in enumerate(row)]


def rounds_in(path, **options):
    record = read_files(path, ReadOptions(**options), silent).record
    bits = {name: np.unpackbits(packed, count=record.rounds) for name, packed in record.columns.items()}
    return np.column_stack([bits.get(name, np.ones(record.rounds, np.uint8)) for name in ("test", *"xyab")])


@given(saved=savers(), names=st.sampled_from(NAMES), labels=labellings, order=st.permutations(range(16)))
def test_a_long_table_reads_the_same_however_it_is_saved(save, saved, names, labels, order):
    rows = [[*labelled(CELLS[cell], labels), COUNTS[cell]] for cell in order]
    assert read_counts(save(saved([*names, "count"], rows))).counts == COUNTS


@given(
    saved=savers(),
    labels=labellings,
    names=st.sampled_from(["n00 n01 n10 n11", "00 01 10 11", "N++ N+- N-+ N--", "c_pp c_pm c_mp c_mm"]),
)
def test_a_wide_table_reads_the_same_however_it_is_saved(save, saved, labels, names):
    rows = [[*labelled(CELLS[cell][:2], labels), *COUNTS[cell : cell + 4]] for cell in (12, 0, 4, 8)]
    assert read_counts(save(saved(["x", "y", *names.split()], rows))).counts == COUNTS


@given(saved=savers(), names=st.sampled_from(NAMES), labels=labellings, timed=st.booleans())
@settings(max_examples=25)
def test_a_record_keeps_every_round_in_order_however_it_is_saved(
    save, bell_test, saved, names, labels, timed
):
    """Long enough that the fast readers take over from the careful one."""
    rounds = np.column_stack([np.arange(4001) % 3 > 0, bell_test(4001)])
    rows = [
        [row[0], *labelled(row[1:], labels), *[place / 8] * timed]
        for place, row in enumerate(rounds.tolist())
    ]
    path = save(saved(["test", *names, *["time"] * timed], rows))
    assert np.array_equal(rounds_in(path), rounds)


@given(
    place=st.integers(0, 11999),
    bad=st.sampled_from(
        [
            "0,1,1",
            "0,1,1,0,1",
            "0,1,,1",
            "0,1,2,1",
            "0,3,1,1",
            "0,1,0.5,1",
            "#N/A,1,1,1",
            '0,1,"1,0',
            "x,y,a,b",
        ]
    ),
    end=st.sampled_from(["\n", "\r\n", " \n"]),
)
@settings(max_examples=30)
def test_a_bad_row_is_named_by_its_line(save, bell_test, as_csv, place, bad, end):
    lines = as_csv(bell_test(12000)).decode().splitlines()
    lines[place + 1] = bad
    with pytest.raises(InputError, match=f"line {place + 2}\\b"):
        read_counts(save(end.join(lines)))


@given(st.data())
def test_damaged_text_gives_counts_or_a_message_and_never_a_crash(save, data):
    text = bytearray(
        data.draw(st.sampled_from([LONG, "x y a b\n0 1 1 0\n", "[{'00': 1, '11': 2}]"])).encode()
    )
    for _ in range(data.draw(st.integers(1, 4))):
        place = data.draw(st.integers(0, len(text)))
        text[place : place + data.draw(st.integers(0, 9))] = data.draw(st.binary(max_size=3))
    try:
        assert read_counts(save(bytes(text))).trials > 0
    except InputError as error:
        assert "\n" not in str(error)  # noqa: PT017


@pytest.mark.parametrize(
    ("separator", "spelling"),
    [(",", '"{}"'), ("\t", "{}"), (";", "."), (";", " "), (";", "\u202f"), (" ", "\xa0"), (",", "'")],
)
def test_thousands_separators_give_the_clean_counts(save, separator, spelling):
    def spelt(count):
        return spelling.format(f"{count:,}") if "{" in spelling else f"{count:,}".replace(",", spelling)

    rows = [[*map(str, cell), spelt(count)] for cell, count in zip(CELLS, COUNTS, strict=True)]
    assert read_counts(save("\n".join(map(separator.join, [list("xyabn"), *rows])))).counts == COUNTS


def wide(row, header="x,y,n00,n01,n10,n11"):
    return header + "".join(f"\n{x},{y},{row}" for x, y in product((0, 1), repeat=2))


@pytest.mark.parametrize(
    ("text", "flag", "options", "first_setting"),
    [
        (wide("3.000,1,2,4"), "`thousands", {"thousands": "point"}, (3000, 1, 2, 4)),
        (wide("3.000,1,2,4"), "`thousands", {"thousands": "comma"}, (3, 1, 2, 4)),
        (wide("1.234,1,2,4"), "`thousands", {"thousands": "point"}, (1234, 1, 2, 4)),
        (wide("1,2,3,4", "p,q,r,s,t,u"), "`columns", {"columns": "x,y,n11,n10,n01,n00"}, (4, 3, 2, 1)),
        (
            wide("1,1,7", "x,y,a,b,hits"),
            "`columns",
            {"columns": "x,y,a,b,count", "outcome_labels": "0,1"},
            (0, 0, 0, 7),
        ),
        (wide("1,1,7", "x,y,a,b,n"), "`outcome_labels", {"outcome_labels": "1,-1"}, (7, 0, 0, 0)),
        (wide("H,V,7", "x,y,a,b,n"), "`outcome_labels", {"outcome_labels": "h,v"}, (0, 7, 0, 0)),
        (wide("-1,1\n1,1,0,1", "x,y,a,b"), "`outcome_labels", {"outcome_labels": "1,-1|0"}, (0, 0, 1, 0)),
        (wide("1,2,3,4") + "\n0,0,1,1,1,1", "`add_repeats", {"add_repeats": True}, (2, 3, 4, 5)),
        (
            wide("1,2,3,4").replace("\n1,", "\n45,"),
            "`setting_labels",
            {"setting_labels": "0,1|45"},
            (1, 2, 3, 4),
        ),
    ],
)
def test_what_is_ambiguous_names_the_option_that_settles_it(save, text, flag, options, first_setting):
    path = save(text)
    with pytest.raises(InputError, match=flag):
        read_counts(path)
    assert read_counts(path, options=ReadOptions(**options)).counts[:4] == first_setting


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no data"),
        ("x,y,a,b\n", "no rows"),
        ("x,y,a,b\n0,0,1,0\n", "none at x, y = 0, 1"),
        ("x,a,b\n0,1,0\n", "lacks the setting y"),
        ("x,y,a,a,b\n0,1,0,1,1\n", "2 columns for a"),
        ("0,1,1,0\nx,y,a,b\n0,0,1,0\n", "line 1"),
        (wide("0.25,0.25,0.25,0.25"), "line 2: a count must be a whole number"),
        (wide("1,2,3,-4"), "line 2: a count must be a whole number"),
        (wide("1,2,3,4,000"), "quotes round a count"),
        (wide("1,2,3,4,11", "x,y,n00,n01,n10,n11,total"), "add up to 10, but the total is 11"),
        (LONG + "Total,,,,5\n", "line 18: the total is '5'"),
        (wide("1,2,3,4,5", "x,y,n00,n01,n10,n11,n02"), "third outcome"),
        ("Alice outcome Bob outcome Alice setting Bob setting\n" + "0 1 1 0\n" * 9, "`columns"),
        ("PK\x03\x04", "workbook"),
    ],
)
def test_a_faulty_file_gets_its_cause(save, text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read_counts(save(text))


@pytest.mark.parametrize(
    "text",
    [
        LONG + f"Total,,,,{sum(COUNTS)}\n,,,,\n",
        LONG.replace("count\n", "count\n-,-,-,-,trials\n"),
        LONG.replace("1,0,1,0,0\n", ""),
        LONG.replace("x,y,a,b,count", "Counts of a and b\nsep=,\n# x,y,a,b,count"),
        "[2024, 1, 2] exported\n" + LONG,
        LONG.replace(",", "  ").replace(
            "x  y  a  b", "Alice setting  Bob setting  Alice outcome  Bob outcome"
        ),
        "```csv\n" + LONG + "```",
        "setting,00,01,10,11"
        + "".join(f"\n{xy},{str(COUNTS[4 * s :][:4])[1:-1]}" for s, xy in enumerate((0, 1, 10, 11))),
    ],
)
def test_the_trimmings_of_a_table_change_nothing(save, text):
    assert read_counts(save(text)).counts == COUNTS


def test_unnamed_columns_are_read_in_the_usual_order_only_where_the_data_bear_it_out(save, bell_test, as_csv):
    rounds = bell_test(2000)
    assert np.array_equal(rounds_in(save(as_csv(rounds, "")))[:, 1:], rounds)
    for order, names in (([2, 3, 0, 1], "a,b,x,y"), ([0, 2, 1, 3], "x,a,y,b")):
        path = save(as_csv(rounds[:, order], ""))
        with pytest.raises(InputError, match="`columns"):
            read_counts(path)
        assert np.array_equal(rounds_in(path, columns=names)[:, 1:], rounds)


def test_labels_are_settled_by_the_whole_stream(save):
    path = save("x,y,a,b\n" + "1,1,1,1\n" * 50_000 + "2,2,-1,-1\n")
    assert rounds_in(path)[[0, -1]].tolist() == [[1, 0, 0, 0, 0], [1, 1, 1, 1, 1]]


@pytest.mark.parametrize("name", ["run_a{}b{}.txt", "X{}_Y{}.csv.gz", "data_{}{}.txt"])
@pytest.mark.parametrize("first", [0, 1])
def test_a_file_for_each_setting_is_known_by_its_name_in_any_order(save, name, first):
    paths = []
    for x, y in ((1, 0), (0, 0), (1, 1), (0, 1)):
        paths.append(save("0 1\n" * (1 + 2 * x + y), name.format(x + first, y + first)))
    assert read_counts(paths).counts[1::4] == (1, 2, 3, 4)


def test_files_with_serial_numbers_need_their_settings(save):
    paths = [save("0 1\n" * size, f"run_0{size}.txt") for size in (1, 2, 3, 4)]
    with pytest.raises(InputError, match="`setting_order"):
        read_counts(paths)
    assert read_counts(paths, options=ReadOptions(setting_order="11,10,01,00")).counts[1::4] == (4, 3, 2, 1)


def test_a_file_is_not_counted_twice(save):
    with pytest.raises(InputError, match="twice"):
        read_counts([save(LONG)] * 2)


def test_whatever_is_passed_over_is_noted(save):
    notes = " ".join(
        inspect(save("My run\n" + wide("1,2,3,4,ok", "x,y,00,01,10,11,state") + "\n#0,0,1,1,1,1")).notes
    )
    assert all(word in notes for word in ("title", "'state'", "start with #"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lambda: b"x,y,a,b\n" + b"0" * 70_000, "line 2: a line may have at most"),
        (lambda: gzip.compress(b"x,y,a,b\n" + b"0,0,0,0\n" * 9_000_000, 6), "too large when decompressed"),
        (lambda: lzma.compress(b"x,y,a,b\n0,0,0,0" + b"\n" * 10**6), "blank"),
        (lambda: gzip.compress(LONG.encode())[:-20], "cut short"),
        (lambda: b"[" * 100_000, "nests too deeply"),
        (lambda: b"[" + b"1," * 3_000_000, "too large"),
    ],
)
def test_a_file_beyond_the_limits_is_refused(save, content, message):
    with pytest.raises(InputError, match=message):
        read_counts(save(content()))


def test_memory_grows_only_by_the_packed_bits_and_progress_is_shown(save, bell_test, as_csv):
    rows, peaks, steps = as_csv(bell_test(2**20), "")[1:], [], []
    for copies in (2, 6):
        path = save(b"x,y,a,b\n" + rows * copies)
        tracemalloc.start()
        read_counts(path, progress=lambda stage, done, total: steps.append(done / total))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] - peaks[0] < 4 * 2**20
    assert steps[-1] == 1


_SCRAPS = ["0,", "1 ", "10", "1", ",", "\t", '"', '"0"', '"1,0"', "---", "#"]


@given(
    separator=st.sampled_from([",", " "]),
    lines=st.lists(st.lists(st.sampled_from(_SCRAPS), max_size=5).map("".join), min_size=1, max_size=3),
    width=st.integers(2, 3),
)
@settings(max_examples=400)
def test_the_fast_splitter_agrees_with_the_careful_one_or_gives_up(separator, lines, width):
    separator = separator.strip() or None
    columns = as_fields("".join(f"{line}\n" for line in lines).encode(), separator, width, range(width))
    if columns:
        rows = [split(line, separator) for line in lines if not (is_blank(line) or is_comment(line))]
        found = [[field.decode().strip() for field in row] for row in zip(*columns, strict=True)]
        assert found == [[field.strip() for field in row[:width]] for row in rows]


def spelled_rounds(header, line, rounds=40):
    return "\n".join(
        [
            header,
            *(
                line.format(*CELLS[place % 16], *("HV"[b] for b in CELLS[place % 16]))
                for place in range(rounds)
            ),
        ]
    )


@pytest.mark.parametrize(
    ("content", "advice"),
    [
        (spelled_rounds("", "{4},{5},{6},{7}"), "x,y,a,b --setting-labels H,V --outcome-labels H,V"),
        (spelled_rounds("", "{0},{1},{2},{3},7"), "x,y,a,b,skip"),
        (spelled_rounds("p,q,a,b", "{0},{1},{2},{3}"), "x,y,a,b"),
        (spelled_rounds("x,y,a,b,a", "{0},{1},{2},{3},1"), "x,y,a,b,skip"),
        (spelled_rounds("x,y,a,b,n", "{0},{1},{2},{3},5"), "x,y,a,b,skip"),
        (spelled_rounds("x,y,a,b,bit", "7,{1},{2},{3},{0}"), "skip,y,a,b,x"),
        (np.array(CELLS[1::4]), "x,y,a,b"),
        (np.array(CELLS * 3)[:, [0, 1, 2, 3, 3, 3, 3]], "x,y,a,b,skip,skip,skip"),
        (np.rec.fromrecords(CELLS * 3, names="p,q,r,s"), "x,y,a,b"),
    ],
)
def test_where_the_columns_are_asked_for_naming_them_works(cli, save, content, advice):
    path = save(content)
    refusal = cli("inspect", path)
    assert (refusal.status, "--columns" in refusal.err) == (2, True)
    assert cli("inspect", path, "--columns", *advice.split(), "--json").json["rounds"] in (4, 40, 48)
