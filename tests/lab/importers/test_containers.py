import gzip
import io
import random
import struct
import sys
import zipfile
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy.io import savemat

from zerobell import InputError
from zerobell.lab import ReadOptions, inspect, read_counts
from zerobell.lab.importers import RoundStream

TABLE = np.array([[21, 4, 2, 23], [20, 5, 3, 22], [19, 6, 1, 24], [4, 20, 23, 3]])
COUNTS = tuple(TABLE.ravel())
WIDE = pd.DataFrame(TABLE, columns=["n00", "n01", "n10", "n11"]).assign(x=[0, 0, 1, 1], y=[0, 1, 0, 1])


def columns(frame):
    return {name: column.to_numpy() for name, column in frame.items()}


def hdf5(path, datasets, **options):
    with h5py.File(path, "w", **options) as file:
        for name, values in datasets.items():
            file.create_dataset(name, data=values, compression="gzip")


def matlab_73(path, variables):
    hdf5(path, {name: np.atleast_2d(values).T for name, values in variables.items()}, userblock_size=512)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


WRITERS = {
    "a.xlsx": lambda path, frame: frame.to_excel(path, startrow=2, startcol=1, index=False),
    "a.ods": lambda path, frame: frame.to_excel(path, startrow=2, index=False),
    "a.parquet": lambda path, frame: frame.to_parquet(path, row_group_size=100),
    "a.npz": lambda path, frame: np.savez_compressed(path, **columns(frame), seed=7),
    "fields.npz": lambda path, frame: np.savez(path, run=frame.to_records(index=False), notes=np.array([{}])),
    "a.mat": lambda path, frame: savemat(path, columns(frame)),
    "struct.mat": lambda path, frame: savemat(path, {"run": columns(frame), "by": "me"}, do_compression=True),
    "new.mat": lambda path, frame: matlab_73(path, columns(frame)),
    "a.h5": lambda path, frame: hdf5(path, {f"day/run/{k}": v for k, v in columns(frame).items()}),
    "fields.h5": lambda path, frame: hdf5(path, {"run": frame.to_records(index=False)}),
}


@pytest.mark.parametrize("name", WRITERS)
def test_a_table_and_a_filtered_record_come_back_as_they_were_written(tmp_path, bell_test, name):
    WRITERS[name](path := tmp_path / name, WIDE)
    assert read_counts(path).counts == COUNTS
    rounds, heralded = bell_test(250), np.arange(250) % 5 > 0
    WRITERS[name](path, pd.DataFrame(rounds, columns=list("xyab")).assign(heralded=heralded))
    (packed := tmp_path / "packed.gz").write_bytes(gzip.compress(path.read_bytes()))
    for stored in (path, packed):
        blocks = RoundStream(stored, ReadOptions(where="heralded=1"))
        assert np.array_equal(np.hstack([batch.columns() for batch in blocks])[1:].T, rounds[heralded])


@pytest.mark.parametrize("name", WRITERS)
def test_a_damaged_container_gives_counts_or_one_message(tmp_path, name):
    WRITERS[name](path := tmp_path / name, WIDE)
    whole, chance = path.read_bytes(), random.Random(name)
    for _ in range(12):
        place = chance.randrange(len(whole))
        path.write_bytes(
            chance.choice([whole[:place], whole[:place] + chance.randbytes(4) + whole[place + 4 :]])
        )
        try:
            assert read_counts(path).trials > 0
        except InputError as error:
            assert "\n" not in str(error)  # noqa: PT017


@pytest.mark.parametrize(
    "write", [lambda path, data: np.savez(path.open("wb"), **data), savemat, hdf5, matlab_73]
)
def test_a_matrix_of_any_name_is_read_or_chosen_as_advised(follow, tmp_path, bell_test, write):
    path, rounds = tmp_path / "data.mat", bell_test(300)
    for matrix, counts in (
        (TABLE, COUNTS),
        (rounds, read_counts(rounds).counts),
        (rounds.T, read_counts(rounds).counts),
    ):
        write(path, {"M": matrix, "angles": np.arange(3.0)})
        assert read_counts(path).counts == counts
    write(path, {"first": TABLE, "second": 2 * TABLE})
    assert tuple(follow(path, flag="--key")["counts"]) == COUNTS


def test_columns_of_different_lengths_are_refused(tmp_path, bell_test):
    x, y, a, b = bell_test(300).T
    np.savez(path := tmp_path / "run.npz", x=x, y=y, a=a, b=b[1:])
    with pytest.raises(InputError, match="'b' has 299"):
        read_counts(path)


@pytest.mark.parametrize("name", ["book.xlsx", "book.ods"])
def test_a_sheet_is_chosen_as_advised(follow, tmp_path, name):
    with pd.ExcelWriter(path := tmp_path / name) as book:
        pd.DataFrame().to_excel(book, sheet_name="Empty")
        pd.DataFrame(np.ones((9, 7))).to_excel(book, sheet_name="Alignment")
        WIDE.to_excel(book, sheet_name="Day 1", index=False)
        WIDE.assign(n00=7).to_excel(book, sheet_name="Day 2", index=False)
    assert tuple(follow(path, flag="--sheet")["counts"]) == COUNTS
    assert read_counts(path, options=ReadOptions(sheet="day 2")).counts[::4] == (7,) * 4
    with pytest.raises(InputError, match="'Day 1', 'Day 2'"):
        read_counts(path, options=ReadOptions(sheet="Day 3"))


def test_a_sheet_of_remarks_is_passed_over_and_names_may_have_become_numbers(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "book.xlsx") as book:
        pd.DataFrame({"Read me": ["Taken at", 810, "nm"]}).to_excel(book, sheet_name="Notes")
        table = pd.DataFrame(TABLE, pd.Index([0, 1, 10, 11], name="setting"), [0, 1, 10, 11])
        table.to_excel(book, sheet_name="Counts")
    seen = inspect(path)
    assert (seen.counts.counts, "'Counts'" in seen.notes[0]) == (COUNTS, True)


def test_an_old_excel_workbook_is_read():
    assert read_counts(Path(__file__).parent / "samples" / "excel_97.xls").counts == COUNTS


def test_a_formula_is_never_calculated(tmp_path):
    WIDE.to_excel(path := tmp_path / "book.xlsx", index=False)
    book = openpyxl.load_workbook(path)
    book.active["B3"] = "=2+3"
    book.save(path)
    with pytest.raises(InputError, match="line 3: a count must be"):
        read_counts(path)


def test_a_missing_library_names_its_extra(tmp_path, monkeypatch):
    hdf5(path := tmp_path / "a.h5", {"counts": TABLE})
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(InputError, match=r"pip install 'zerobell\[hdf5\]'"):
        read_counts(path)


def test_hdf5_never_leads_to_another_file(tmp_path):
    hdf5(other := tmp_path / "other.h5", {"counts": TABLE})
    TABLE.tofile(raw := tmp_path / "raw.bin")
    with h5py.File(path := tmp_path / "a.h5", "w") as file:
        file["link"] = h5py.ExternalLink(other, "counts")
        file.create_dataset("outside", (4, 4), TABLE.dtype, external=[(raw, 0, TABLE.nbytes)])
        layout = h5py.VirtualLayout((4, 4), TABLE.dtype)
        layout[:] = h5py.VirtualSource(other, "counts", (4, 4))
        file.create_virtual_dataset("virtual", layout)
        file["own"] = 2 * TABLE
    seen = inspect(path)
    assert (seen.trials, "not followed" in " ".join(seen.notes)) == (400, True)


def endless_hdf5(path):
    with h5py.File(path, "w") as file:
        file.create_dataset("rounds", (10**11, 4), "i1", chunks=(1000, 4))


def circular_hdf5(path):
    with h5py.File(path, "w") as file:
        file["again"] = file["/"]


def deep_matlab(path):
    value = 1
    for _ in range(40):
        value = {"inner": value}
    savemat(path, value)


def boastful_matlab(path):
    savemat(content := io.BytesIO(), {"cells": np.array([[1], [2], [3]], object)})
    path.write_bytes(content.getvalue().replace(struct.pack("<ii", 3, 1), struct.pack("<ii", 10**9, 1)))


def repeated_ods(path):
    WIDE.to_excel(content := io.BytesIO(), engine="odf", index=False)
    with zipfile.ZipFile(content) as source, zipfile.ZipFile(path, "w") as target:
        for name in source.namelist():
            rows = b'<table:table-row table:number-rows-repeated="2000000000">'
            target.writestr(name, source.read(name).replace(b"<table:table-row>", rows))


ZEROS = np.zeros((2**24 + 9, 4), "i1")


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (lambda path: np.savez_compressed(path.open("wb"), rounds=ZEROS), "too large when decompressed"),
        (lambda path: np.savez(path.open("wb"), counts=np.array([{}])), "never loaded"),
        (lambda path: savemat(path, {"rounds": ZEROS}, do_compression=True), "too large when decompressed"),
        (endless_hdf5, "too large when decompressed"),
        (circular_hdf5, "nests too deeply"),
        (deep_matlab, "nests too deeply"),
        (boastful_matlab, "fewer entries than it declares"),
        (repeated_ods, "too large"),
        (lambda path: pd.DataFrame(ZEROS, columns=list("xyab"), copy=False).to_parquet(path), "too large"),
    ],
)
def test_a_container_beyond_the_limits_is_refused(tmp_path, write, message):
    write(path := tmp_path / "data.mat")
    with pytest.raises(InputError, match=message):
        read_counts(path)
