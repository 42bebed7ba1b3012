"""Count tables as labs write them: by angle, with lettered settings, as rates, and as bare grids."""

import json
import math
import random
from itertools import product

import numpy as np
import pandas as pd
import pytest

from zerobell import InputError
from zerobell.lab import ReadOptions, inspect, read_counts

TABLE = np.array([[412, 88, 79, 421], [405, 92, 85, 418], [399, 95, 90, 416], [83, 409, 420, 88]])
COUNTS = tuple(TABLE.ravel())


def text(rows, separator=","):
    return "\n".join(separator.join(map(str, row)) for row in rows)


def coincidences(alpha, beta):
    """Malus's law for a noisy Bell pair, in degrees."""
    return round(50 + 900 * math.cos(math.radians(alpha - beta)) ** 2)


def chsh_by_hand(alphas, betas):
    """The teaching lab's formula, at the first two angles of each side."""

    def correlator(a, b):
        same = coincidences(a, b) + coincidences(a + 90, b + 90)
        other = coincidences(a, b + 90) + coincidences(a + 90, b)
        return (same - other) / (same + other)

    terms = [correlator(a, b) for a, b in product(alphas[:2], betas[:2])]
    return max(abs(sum(terms) - 2 * term) for term in terms)


ANGLES = [
    ((-45, 0, 45, 90), (-22.5, 22.5, 67.5, 112.5)),
    ((180, 45, 270, -45), (22.5, 157.5, 112.5, 67.5)),
    ((3, 50, 93, 140), (20, 71, -70, 161)),
]
SPELLINGS = [
    (str, ",", "utf-8"),
    ("{}°".format, "\t", "utf-16"),
    (lambda value: f"{value} °".replace(".", ","), ";", "cp1252"),
    (lambda value: f"{value}deg".replace("-", "−"), " ", "utf-8"),
]


@pytest.mark.parametrize(("alphas", "betas"), ANGLES)
@pytest.mark.parametrize(("spell", "separator", "encoding"), SPELLINGS)
def test_coincidences_by_angle_give_the_labs_own_s(save, alphas, betas, spell, separator, encoding):
    shuffled = random.Random(str(alphas)).sample
    rows = [[spell(a), spell(b), 9000 + a, 8000, coincidences(a, b), 1.5] for a, b in product(alphas, betas)]
    long = [["Lab"], ["A", "B", "NA", "NB", "N", "Acc."], *shuffled(rows, 16), ["S", "2.5"]]
    across = shuffled(betas, 4)
    body = [[spell(a), *(coincidences(a, b) for b in across), "ok"] for a in shuffled(alphas, 4)]
    grid = [["Lab"], ["", *map(spell, across)], *body]
    first, second = (read_counts(save(text(t, separator).encode(encoding))) for t in (long, grid))
    assert first == second
    assert first.frequencies.chsh == pytest.approx(chsh_by_hand(alphas, betas))


def by_angle(header="alpha,beta,N", row="{a},{b},{n}", scale=1.0):
    cells = zip(product((0, 1), repeat=4), COUNTS, strict=True)
    values = [((45 * x + 90 * a) * scale, (22.5 + 45 * y + 90 * b) * scale, n) for (x, y, a, b), n in cells]
    return "\n".join([header, *(row.format(a=round(a, 4), b=round(b, 4), n=n) for a, b, n in values)])


@pytest.mark.parametrize(
    "content",
    [
        by_angle(""),
        by_angle() + "\nalpha,beta,E\n0,22.5,0.666\n0,67.5,0.646",
        by_angle("Arm 2,Arm 1,N", "{b},{a},{n}"),
        by_angle("# alpha beta N", "{a:.18e} {b:.18e} {n:.18e}"),
        by_angle("counts,Bob,Alice", "{n},{b},{a}"),
        by_angle("HWP 1,HWP 2,CC", scale=0.5),
        by_angle(scale=math.pi / 180),
        by_angle("α,β,Counts A,Counts B,Coincidences,Accidental coincidences", "{a},{b},9000,9100,{n},3"),
        by_angle("| α | β | N |\n|--|--|--|", "| {a}° | {b}° | {n} |"),
    ],
)
def test_a_table_by_angle_is_known_by_its_angles(save, content):
    assert read_counts(save(content)).counts == COUNTS


def test_a_dataframe_by_angle_is_read_long_or_pivoted(save):
    frame = pd.read_csv(save(by_angle()))
    pivoted = frame.pivot(index="alpha", columns="beta", values="N")
    for printed in (frame.to_string(), frame.to_json(orient="records"), pivoted.to_string()):
        assert read_counts(save(printed)).counts == COUNTS
    assert read_counts(frame).counts == read_counts(frame.to_dict("list")).counts == COUNTS
    assert read_counts(pivoted).counts == COUNTS


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (by_angle().replace("\n45.0,67.5,83", ""), "lacks a row for 45 and 67.5"),
        (by_angle().replace("135.0,", "130,"), "two pairs 90° apart. It takes 0, 45, 90, 130"),
        (by_angle().replace("45.0,67.5", "4S,67.5"), "line 14: an angle must be a number"),
        (by_angle().replace("N\n0.0", "N\nn/a"), "line 2: an angle must be a number"),
        (
            text([["", 22.5, 67.5, 112.5, 157.5], *([a, *TABLE[0]] for a in (0, 45, 90, 145))]),
            "It takes 0, 45",
        ),
        (by_angle().replace(",83", ",n/a"), "line 14: a count must be"),
        (by_angle() + "\n0,22.5,7", "repeats the labels"),
    ],
)
def test_a_faulty_table_by_angle_gets_its_cause(save, content, message):
    with pytest.raises(InputError, match=message):
        read_counts(save(content))


def wide(labels, header="setting,00,01,10,11", table=TABLE):
    return text([[header], *([label, *row] for label, row in zip(labels, table, strict=True))])


@pytest.mark.parametrize(
    "labels",
    [
        "ab ab' a'b a'b'",
        "AB AB′ A’B A′B′",
        "AB AB_prime A_primeB A_primeB_prime",
        "ab abp apb apbp",
        "ab ab2 a2b a2b2",
        "A0B0 A0B1 A1B0 A1B1",
        "a1-b1 a1-b2 a2-b1 a2-b2",
        "0°/22.5° 0°/67.5° 45°/22.5° 45°/67.5°",
        '"(-45,-22.5)" "(-45,22.5)" "(0,-22.5)" "(0,22.5)"',
    ],
)
@pytest.mark.parametrize("name", ["setting", "Measurement"])
def test_settings_may_be_named_in_letters_or_angles_in_any_order(save, labels, name):
    order = [3, 0, 2, 1]
    content = wide([labels.split()[row] for row in order], f"{name},00,01,10,11", TABLE[order])
    assert read_counts(save(content)).counts == COUNTS


def test_primes_serve_in_two_columns_in_a_record_and_as_keys(save, bell_test):
    assert read_counts(save(wide(["a,b", "a,b'", "a',b", "a',b'"], "Alice,Bob,++,+-,-+,--"))).counts == COUNTS
    rounds = bell_test(3000)
    lines = [["A" + "'" * x, "B" + "'" * y, a, b] for x, y, a, b in rounds.tolist()]
    assert read_counts(save(text(["xyab", *lines]))) == read_counts(rounds)
    rows = [dict(zip(("00", "10", "01", "11"), row, strict=True)) for row in TABLE.tolist()]
    keyed = dict(zip(("a'b'", "a'b", "ab'", "ab"), rows[::-1], strict=True))
    assert read_counts(save(json.dumps(keyed))).counts == COUNTS


@pytest.mark.parametrize(
    ("left", "right", "rule"), [("| ", " |", "|:-|-:|-|-|-|"), ("", "", "--- | --- | --- | --- | ---")]
)
def test_a_markdown_table_is_read_among_its_prose(save, left, right, rule):
    rows = [
        ["**Setting**", "`00`", "`01`", "`10`", "`11`"],
        *([f"A{s // 2}B{s % 2}", *TABLE[s]] for s in range(4)),
    ]
    header, *body = (left + " | ".join(map(str, row)) + right for row in rows)
    page = "\n".join(
        ["# Results", "From 4 circuits, 1000 shots:", "", header, rule, *body, "", "So S = 2.6."]
    )
    assert read_counts(save(page)).counts == COUNTS


SETTINGS = ["00", "01", "10", "11"]


@pytest.mark.parametrize(
    ("content", "flag", "value"),
    [
        (wide(SETTINGS, table=TABLE / 1000), "--shots", 1000),
        (wide(SETTINGS, "xy,P00,P01,P10,P11,shots", np.c_[TABLE / 1000, [1000] * 4]), "--shots", 1000),
        (wide(SETTINGS, table=[[f"{n / 10}%" for n in row] for row in TABLE]), "--shots", "1e3"),
        (wide(SETTINGS, table=TABLE / 10).replace(",", ";").replace(".", ","), "--seconds", 10),
        (wide(SETTINGS, table=np.round(TABLE / 0.7, 3)), "--seconds", 0.7),
        (by_angle("alpha,beta,Coincidences (1/s)"), "--seconds", 1),
        (
            text(
                [
                    ["x,y,a,b,probability"],
                    *([*c, n / 1000] for c, n in zip(product("01", repeat=4), COUNTS, strict=True)),
                ]
            ),
            "--shots",
            1000,
        ),
        (by_angle("alpha,beta,C1,C2", "{a},{b},9000,{n}"), "--columns", None),
        (wide(["ZW", "ZV", "XW", "XV"]), "--setting-order", None),
        (wide(range(4), ",00,01,10,11").replace("\n3,", "\nlast,"), "--setting-order", None),
        (
            text([["a,b,n"], *([*c[2:], n] for c, n in zip(product("01", repeat=4), COUNTS, strict=True))]),
            "--setting-order",
            None,
        ),
        (
            text([["", "H", "V", "D", "A"], *([w, *row] for w, row in zip("HVDA", TABLE, strict=True))]),
            "--layout",
            None,
        ),
    ],
)
def test_the_advice_for_a_table_works(follow, save, content, flag, value):
    assert tuple(follow(save(content), flag=flag, value=value)["counts"]) == COUNTS


@pytest.mark.parametrize(
    "spell", [list, lambda row: dict(zip(("N--", "N-+", "N+-", "N++"), row[::-1], strict=True))]
)
def test_a_settings_four_counts_may_be_listed_or_signed(save, spell):
    keyed = dict(zip(("AB", "AB'", "A'B", "A'B'"), map(spell, TABLE.tolist()), strict=True))
    assert read_counts(save(json.dumps(keyed))).counts == COUNTS


@pytest.mark.parametrize("outcomes", [SETTINGS, ["HH", "HV", "VH", "VV"], ["|00⟩", "|01⟩", "|10⟩", "|11⟩"]])
def test_both_outcomes_may_be_one_word_above_a_column_or_in_it(save, outcomes):
    assert read_counts(save(wide(SETTINGS, ",".join(["setting", *outcomes])))).counts == COUNTS
    rows = [[*cell, n] for cell, n in zip(product(SETTINGS, outcomes), COUNTS, strict=True)]
    path = save(text([["setting,outcome,count"], *rows]))
    assert read_counts(path).counts == COUNTS
    assert read_counts(path, options=ReadOptions(bit_order="ba")).counts[:4] == (412, 79, 88, 421)


def test_files_of_one_setting_each_may_repeat_their_rows(follow, save):
    paths = [
        save(text([["n00,n01,n10,n11"], row, row]), f"x{s // 2}y{s % 2}.csv") for s, row in enumerate(TABLE)
    ]
    assert follow(*paths, flag="--add-repeats", value=True)["counts"] == (2 * TABLE).ravel().tolist()


def test_probabilities_must_add_up(save):
    with pytest.raises(InputError, match=r"add up to 0\.5"):
        read_counts(save(wide(SETTINGS, table=TABLE / 2000)), options=ReadOptions(shots=1000))


def grid(rows, columns):
    """Lay the table out, with rows and columns numbered by two letters each."""
    cells = np.zeros((4, 4), int)
    for cell, count in zip(product((0, 1), repeat=4), COUNTS, strict=True):
        bit = dict(zip("xyab", cell, strict=True))
        cells[2 * bit[rows[0]] + bit[rows[1]], 2 * bit[columns[0]] + bit[columns[1]]] = count
    return cells


@pytest.mark.parametrize("cells", [grid("ab", "xy"), grid("xa", "yb"), grid("ax", "by")])
@pytest.mark.parametrize(
    "spell", [np.array, str, text, lambda cells: str(cells.tolist()), lambda cells: text([cells.ravel()])]
)
def test_a_bare_grid_that_signals_grossly_needs_the_layout_that_is_advised(follow, save, cells, spell):
    assert tuple(follow(save(spell(cells)), flag="--layout")["counts"]) == COUNTS
    assert read_counts(save(spell(TABLE))).counts == COUNTS


def test_a_grid_that_signals_in_every_layout_needs_one_named_and_rate_and_plan_then_warn(cli, save):
    path = save(str([[600, 150, 150, 100], [200, 200, 300, 300], [100, 400, 100, 400], [450, 100, 350, 100]]))
    with pytest.raises(InputError, match="in every layout"):
        inspect(path)
    warnings = inspect(path, options=ReadOptions(layout="settings")).warnings
    assert any("ignal" in warning for warning in warnings)
    for command in (["rate", "--nodes", 4], ["plan", "--rounds", "1e6"]):
        said = cli(*command, "--class", "chsh", "--counts", path, "--layout", "settings").words
        assert all(" ".join(warning.split()) in said for warning in warnings)


def test_a_filter_chooses_one_run_of_a_table(save):
    rows = [[run, s // 2, s % 2, *(run * TABLE[s])] for run in (1, 2) for s in range(4)]
    path = save(text([["run,x,y,00,01,10,11"], *rows]))
    assert read_counts(path, options=ReadOptions(where={"run": 1})).counts == COUNTS


@pytest.mark.parametrize(
    "given",
    [
        {"shots": 0}, {"shots": 2.5}, {"seconds": math.nan}, {"layout": "wide"}, {"qubits": "3,3"},
        {"circuits": "7-4"}, {"circuits": "1,1"}, {"where": "heralded"}, {"where": "t>=3"},
        {"shots": 5, "seconds": 1},
    ],
)  # fmt: skip
def test_a_bad_option_is_named(given):
    with pytest.raises(InputError, match=f"`{next(iter(given))}`"):
        ReadOptions(**given)


@pytest.mark.parametrize("given", [{"where": "run=1"}, {"qubits": "0,1"}, {"circuits": "0-3"}])
def test_a_choice_that_cannot_be_made_is_not_ignored(given):
    with pytest.raises(InputError, match="does not apply"):
        read_counts(TABLE, options=ReadOptions(**given))
