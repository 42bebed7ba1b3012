import gzip

import numpy as np
import pandas as pd
import pytest

from zerobell import InputError, RefusalError, lab
from zerobell.lab.importers import RoundStream
from zerobell.protocol.rounds import PlainRecord


def rows_of(path):
    return pd.read_csv(path, comment="#")


@pytest.fixture
def rounds(bell_test):
    return pd.DataFrame(bell_test(3001), columns=list("xyab"))


@pytest.mark.parametrize("name", ["out.csv", "out.csv.gz"])
def test_rounds_are_written_in_order_with_what_was_assumed(cli, save, tmp_path, rounds, name):
    raw = (rounds * [1, 1, -2, -2] + 1).assign(ready=np.arange(3001) % 3 > 0)[["b", "ready", "x", "a", "y"]]
    out = tmp_path / name
    made = cli(
        "convert", save(raw.to_csv(index=False, sep=";")), "--where", "ready=1", "--out", out, "--json"
    ).json
    assert rows_of(out).to_numpy().tolist() == rounds[raw.ready].to_numpy().tolist()
    lines = (gzip.decompress if name.endswith("gz") else bytes)(out.read_bytes()).decode().splitlines()
    assert all(line.startswith("# ") for line in lines[: lines.index("x,y,a,b")])
    assert f"# assumed: {made['assumed'][0]}" in lines
    assert any("outcomes +1 and -1" in line for line in lines)
    with out.open("rb") as file:
        strict = PlainRecord(name, [(name, file)])
        assert np.array_equal(np.hstack([batch.columns() for batch in strict])[1:].T, rounds[raw.ready])
    assert (list(strict.assumed), strict.simulated) == (made["assumed"], False)
    stream = RoundStream(out)
    assert (sum(map(len, stream)), made["rounds"], stream.notes, stream.simulated) == (2000, 2000, (), False)
    assert list(stream.assumed) == made["assumed"] == list(lab.convert(out, tmp_path / "again.csv").assumed)


def test_a_transcript_keeps_its_tests_and_stays_simulated(spot_run, tmp_path):
    made = lab.convert(spot_run.binary, out := tmp_path / "out.csv")
    assert rows_of(out).equals(rows_of(spot_run.csv))
    assert (made.simulated, lab.inspect(out).simulated, "gamma = 0.25" in out.read_text()) == (True,) * 3


def test_a_binary_transcript_states_what_was_declared_and_drops_no_assumption(
    cli, spot_run, tmp_path, rounds
):
    out = tmp_path / "out.zbt"
    for given in ([], ["--settings", "0.5,0.5"], ["--settings", "0.5,0.5", "--gamma", 1]):
        assert "--gamma below 1" in cli("convert", spot_run.csv, "--out", out, *given).words
    assert cli("convert", spot_run.csv, "--out", out, "--settings", "0.5,0.5", "--gamma", 0.25).status == 0
    stream = RoundStream(out)
    assert np.array_equal(np.hstack([batch.columns() for batch in stream]).T, rows_of(spot_run.csv))
    assert (stream.gamma, stream.simulated) == (0.25, True)
    with pytest.raises(InputError, match="nor assumptions"):
        lab.convert(
            rounds.assign(ready=1), out, settings=(0.5, 0.5), options=lab.ReadOptions(where="ready=1")
        )


def test_counts_become_a_long_table_that_still_assumes_fair_sampling(cli, tmp_path, rounds):
    made = lab.convert(rounds, out := tmp_path / "out.csv", counts=True)
    assert (made.rounds, rows_of(out).set_index(list("xyab"))["count"].to_dict()) == (
        None,
        rounds.value_counts().to_dict(),
    )
    grid = np.array([[85, 85, 15, 15], [15, 85, 85, 15], [15, 15, 85, 85], [85, 15, 15, 85]]) * 100
    lab.convert(grid, out, options=lab.ReadOptions(layout="angles"))
    assert (lab.inspect(out).chsh, lab.inspect(out).local_realism_p) == (pytest.approx(2.8), 1)


def test_the_plain_file_never_hides_how_rounds_were_chosen(cli, save, tmp_path, rounds):
    out = tmp_path / "out.csv"
    for data, options in ((rounds, {"where": "a=1"}), (rounds.assign(trial=range(3001)).drop(7), {})):
        for counts in (False, True):
            with pytest.raises(RefusalError, match="fake a violation"):
                lab.convert(data, out, counts=counts, options=lab.ReadOptions(**options))
    batches = [save("0 1\n1 1\n", f"x{x}y{y}.txt") for x in "01" for y in "01"]
    refusal = cli("convert", *batches, "--out", out)
    assert (refusal.status, "--counts" in refusal.words, out.exists()) == (1, True, False)
    assert cli("convert", *batches, "--out", out, "--counts", "--json").json["trials"] == 8


def test_names_in_the_notes_stay_text(save, tmp_path, rounds):
    path = save(rounds.assign(**{"u,=1+1": 0, "test,x,y,a,b,": 0}).to_csv(index=False), "unsimulated.csv")
    lab.convert(path, out := tmp_path / "out.csv")
    again = lab.inspect(out)
    assert (again.counts, again.simulated, ",=" in out.read_text()) == (lab.read_counts(rounds), False, False)


def test_no_file_is_lost(cli, save, tmp_path, rounds):
    path, out = save(text := rounds.to_csv()), save("old")
    assert (cli("convert", path, "--out", out).status, out.read_text()) == (2, "old")
    assert (cli("convert", save("x,y,a,b\n0,1\n"), "--out", out, "--force").status, out.read_text()) == (
        2,
        "old",
    )
    assert (cli("convert", path, "--out", path, "--force").status, path.read_bytes()) == (2, text.encode())
    assert (cli("convert", path, "--out", out, "--force").status, len(rows_of(out))) == (0, 3001)
    with pytest.raises(InputError, match=r"must end in \.csv"):
        lab.convert(path, tmp_path / "out.xlsx")
