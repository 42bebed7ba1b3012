"""Made-up files that invite a wrong guess. Each gives the counts that were put in, or a true reason."""

import ast
import json
import re
import sys
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest

from zerobell import InputError, RefusalError
from zerobell._progress import silent
from zerobell.lab import ReadOptions, inspect, read_counts
from zerobell.lab.importers import RoundStream, read_files
from zerobell.lab.importers.content._options import FORMATS
from zerobell.lab.importers.formats._formats import READERS

FILES = Path(__file__).parent / "pitfalls"
T = [339, 25, 5, 131, 326, 35, 24, 115, 248, 6, 73, 173, 134, 105, 235, 26]
GRID = np.reshape(T, (4, 4))
COUNTS = {
    **dict.fromkeys(["pd_wide_rev.h5", "pd_tab_fixed.h5", "pd_blosc.h5", "meta_x.json", "pretty.ods"], T),
    **dict.fromkeys(["p_deltalen.parquet", "widemerged_openpyxl.xlsx", "h_userblock.h5", "h_scalars.h5"], T),
    **dict.fromkeys(["n_bysetting.npz", "m7.3_cellstr.mat"], T),
    "named_dict.json": [348, 27, 3, 122, 343, 38, 26, 93, 250, 8, 85, 157, 148, 117, 215, 20],
    "two_rest.json": [339, 25, 5, 131, 315, 35, 16, 134, 246, 11, 91, 152, 134, 105, 235, 26],
    "ibm_executor_v2.json": [366, 10, 8, 128, 352, 1, 3, 156, 345, 10, 10, 147, 352, 4, 6, 150],
    "braket_lines.json": [340, 26, 3, 131, 343, 32, 19, 106, 251, 6, 74, 169, 137, 110, 229, 24],
}


def seen(data, **options):
    return inspect(data, options=ReadOptions(**options))


@pytest.mark.parametrize("name", COUNTS)
def test_a_file_gives_the_counts_that_it_holds(name):
    assert list(read_counts(FILES / name).counts) == COUNTS[name]


@pytest.mark.parametrize("name", ["ch_singles.csv", "ch_grid_named.csv"])
def test_singles_include_the_coincidences(name):
    found = inspect(FILES / name)
    assert found.counts.counts[:4] == (237318, 11417 - 10134, 11399 - 10134, 10134)
    assert (found.chsh, found.local_realism_p < 1e-9) == (pytest.approx(2.120110, abs=1e-6), True)


@pytest.mark.parametrize(
    ("name", "given", "flag", "value", "chsh"),
    [
        ("ch_grid.txt", [], "--layout", None, 2.120110),
        ("abxy_labels.txt", [], "--label-order", "abxy", 2.646061),
        ("three_settings.csv", [], "--choose-settings", "0,2", 2.804378),
        ("one_based_abxy.mat", ["--outcome-labels", "1,2"], "--columns", "a,b,x,y", 0.484853),
        ("one_based_abxy.mat", ["--columns", "a,b,x,y"], "--outcome-labels", None, 0.484853),
    ],
)
def test_the_advice_leads_to_the_right_value(follow, name, given, flag, value, chsh):
    assert follow(FILES / name, *given, flag=flag, value=value)["chsh"] == pytest.approx(chsh, abs=1e-6)


@pytest.mark.parametrize(
    ("names", "reason"),
    [
        ("ch_trials_coinc.csv", "lacks singles_a and singles_b"),
        ("formula_xlsxwriter.xlsx", "E3, a formula that was never calculated"),
        ("m7.3_onlytext.mat", "no counts"),
        ("pair_in.mat pair_out.mat", "docs/reduce-to-arrays.md"),
        ("ch_tally.json", "holds no counts or rounds"),
        ("nested_sweeps.json", "holds no counts or rounds"),
    ],
)
def test_a_file_without_counts_is_refused_for_that_whatever_the_options(cli, names, reason):
    paths = [FILES / name for name in names.split()]
    refusal = cli("inspect", *paths)
    assert (refusal.status, reason in refusal.words, " --" in refusal.words) == (2, True, False)
    for options in ({"layout": "settings"}, {"layout": "singles"}, {"key": "date"}, {"key": "data"}):
        with pytest.raises(InputError):
            seen(paths, **options)


def test_singles_are_suspected_even_where_clicks_are_too_rare_to_signal_grossly(follow, save):
    rows = np.loadtxt(FILES / "ch_grid_named.csv", int, delimiter=",", skiprows=1) * [100, 1, 1, 1]
    assert follow(save(rows), flag="--layout")["counts"][:4] == [23731800, 1283, 1265, 10134]


def test_labels_or_an_index_are_never_counted(save):
    with pytest.raises(InputError, match="too few"):
        seen(save((FILES / "ch_trials_coinc.csv").read_text().partition("\n")[2]), layout="settings")
    with pytest.raises(InputError, match="no counts or rounds under"):
        seen(FILES / "pd_tab_fixed.h5", key="df/axis1")
    with pytest.raises(InputError, match="16 labels"):
        seen(save("".join(f"{cell:04b}\n" for cell in range(16))))
    numbered = pd.DataFrame(np.c_[[0, 0, 1, 1], [0, 1, 0, 1], GRID]).to_csv(index=False)
    with pytest.raises(InputError, match=r"line 1: .* pandas numbers"):
        seen(save(numbered), columns="x,y,n00,n01,n10,n11", add_repeats=True)


@pytest.mark.parametrize("separator", ["\t", ",", ";", " "])
def test_a_header_gives_the_order_of_a_labels_digits(save, separator):
    rows = [
        ("yxba", "count"),
        *((f"{cell:04b}", str(T[int(f"{cell:04b}"[1::-1] + f"{cell:04b}"[:1:-1], 2)])) for cell in range(16)),
    ]
    assert list(read_counts(save("\n".join(map(separator.join, rows)))).counts) == T


RIGHT_S = {"ch_grid.txt": 2.120110, "abxy_labels.txt": 2.646061, "one_based_abxy.mat": 0.484853}


@pytest.mark.parametrize(
    "path", sorted([*FILES.iterdir(), *FILES.with_name("forms").iterdir()]), ids=lambda path: path.name
)
def test_advice_that_is_copied_gives_the_right_counts_or_another_message(path):
    """The tables in forms/ have S = 2.6."""

    def attempt(options, before):
        try:
            chsh = read_counts(path, options=ReadOptions(**options)).frequencies.chsh
        except InputError as error:
            assert str(error) not in before  # noqa: PT017
            for name, value in re.findall(r"`(\w+)=([^`]+)`", str(error)):
                attempt(options | {name: ast.literal_eval(value)}, [*before, str(error)])
        else:
            assert not options or chsh == pytest.approx(RIGHT_S.get(path.name, 2.6), abs=1e-6), options

    attempt({}, [])


def test_a_table_of_qiskits_counts_obeys_the_bit_order_and_names_it():
    for order, first, word in ((None, (348, 3, 27, 122), "first"), ("ba", (348, 27, 3, 122), "second")):
        found = seen(FILES / "df.csv", bit_order=order)
        assert (found.counts.counts[:4], f"read as the {word}" in found.notes[0]) == (first, True)


def test_the_key_that_is_taken_for_alice_is_named_and_can_be_chosen():
    assert "Alice's bit is read from 'idler'" in " ".join(seen(FILES / "cirq_sigidl.txt").notes)
    counts = seen(FILES / "cirq_sigidl.txt", qubits="signal,idler").counts.counts
    assert counts == (341, 33, 6, 120, 345, 17, 20, 118, 265, 8, 78, 149, 121, 117, 241, 21)


def test_chosen_settings_serve_to_inspect_but_not_to_certify():
    path = FILES / "three_settings.csv"
    rows = pd.read_csv(path)
    assert seen(path, choose_settings="0,2").rounds == 813
    kept = rows[rows.x.isin([2, 0]) & rows.y.isin([1, 2])]
    wanted = np.bincount(8 * (kept.x == 0) + 4 * (kept.y == 2) + 2 * kept.a + kept.b)
    for data in (path, rows.value_counts()):
        assert seen(data, choose_settings="2,0,1,2").counts.counts == tuple(wanted)
    with pytest.raises(RefusalError, match="drops rounds by their settings"):
        list(RoundStream(path, ReadOptions(choose_settings="0,2")))


def test_a_missing_filter_names_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "hdf5plugin", None)
    monkeypatch.setattr(h5py.h5z, "filter_avail", lambda _: False)
    with pytest.raises(InputError, match=r"pip install hdf5plugin$"):
        read_counts(FILES / "pd_blosc.h5")


def test_a_column_that_pandas_pickled_is_never_loaded(tmp_path):
    class Trap:
        def __reduce__(self):
            return Path.touch, (tmp_path / "sprung",)

    table = pd.DataFrame(GRID, columns=["n00", "n01", "n10", "n11"]).assign(x=[0, 0, 1, 1], y=[0, 1, 0, 1])
    with pytest.warns(pd.errors.PerformanceWarning):
        table.assign(remark=Trap()).to_hdf(path := tmp_path / "a.h5", key="df")
    assert (list(read_counts(path).counts), (tmp_path / "sprung").exists()) == (T, False)
    table.astype({"x": pd.CategoricalDtype([1, 0])}).to_hdf(path, key="df", format="table")
    with pytest.raises(InputError, match="column 'x' as a pickle or as categories"):
        read_counts(path)


def test_a_formula_in_a_column_that_is_not_read_does_no_harm(tmp_path):
    table = pd.DataFrame(GRID, columns=["n00", "n01", "n10", "n11"]).assign(x=[0, 0, 1, 1], y=[0, 1, 0, 1])
    table.assign(E="=A2-B2").to_excel(path := tmp_path / "a.xlsx", engine="xlsxwriter", index=False)
    assert list(read_counts(path).counts) == T


def test_settings_that_head_the_columns_are_not_taken_for_outcomes(follow, save):
    turned = pd.DataFrame(GRID.T, ["00", "01", "10", "11"], ["A0B0", "A0B1", "A1B0", "A1B1"])
    with pytest.raises(InputError, match="columns were the settings"):
        read_counts(path := save(turned.to_csv()))
    assert follow(path, flag="--layout")["counts"] == GRID.T.ravel().tolist()
    assert list(read_counts(save(turned.T.to_csv())).counts) == T


def test_a_bare_grid_goes_by_the_settings_beside_its_rows(follow, save):
    path = save("".join(f"A{s // 2}B{s % 2} {' '.join(map(str, GRID[s]))}\n" for s in (3, 0, 2, 1)))
    assert follow(path, flag="--layout", value="settings")["counts"] == T


def test_twirled_shots_are_refused(save):
    job = json.loads((FILES / "ibm_executor_v2.json").read_text())
    job["data"][0]["results"]["measurement_flips.c"] = job["data"][0]["results"]["c"]
    with pytest.raises(InputError, match=r"measurement_flips\.c' holds no plain shots"):
        read_counts(save(json.dumps(job)))


OPTIONS = {
    "bit_order": "ab", "thousands": "point", "key": "df", "add_repeats": True, "sheet": 1, "layout": "blocks",
    "qubits": "0,1", "circuits": "0-3", "keep_order": True, "allow_gaps": True, "label_order": "abxy",
    "where": "x=1", "choose_settings": "1,0", "columns": "y,x,n11,n10,n01,n00", "seconds": 2,
    "outcome_labels": "1,0", "setting_labels": "1,0", "setting_order": "11,10,01,00",
}  # fmt: skip


@pytest.mark.parametrize("name", ["two_rest.json", "h_userblock.h5", "ch_singles.csv", "pd_blosc.h5"])
def test_an_option_changes_the_counts_or_the_notes_or_is_refused(name):
    plain = read_files(FILES / name, None, silent)
    for option, value in OPTIONS.items():
        if (name, option) != ("pd_blosc.h5", "key"):
            try:
                found = read_files(FILES / name, ReadOptions(**{option: value}), silent)
            except InputError:
                continue
            assert (found.counts, found.notes) != (plain.counts, plain.notes), option


def test_each_format_can_be_forced_and_a_wrong_one_is_refused():
    assert set(FORMATS) == set(READERS)
    right = {"npz": "n_bysetting.npz", "ods": "pretty.ods", "hdf5": "h_scalars.h5", "json": "meta_x.json"}
    for name in FORMATS:
        if name in right:
            assert list(seen(FILES / right[name], format=name).counts.counts) == T
        if name != "parquet":
            with pytest.raises(InputError):
                seen(FILES / "p_deltalen.parquet", format=name)


def test_s_and_its_error_are_those_of_the_counted_correlators():
    correlators = GRID @ [1, -1, -1, 1] / 500
    found = inspect(GRID)
    assert found.chsh == pytest.approx(correlators @ [1, 1, 1, -1])
    assert found.chsh_error == pytest.approx(np.sqrt((1 - correlators**2).sum() / 500))
