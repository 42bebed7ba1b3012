import numpy as np
import pandas as pd
import pytest

from zerobell import lab

RECORD_S = 2.520164


@pytest.mark.parametrize(
    ("name", "note"),
    [
        ("polariser_long.csv", "fair sampling"),
        ("polariser_long_side_notes.csv", "'remark'"),
        ("polariser_grid.csv", "fair sampling"),
        ("angle_pair_with_singles.csv", "singles"),
        ("primed_settings.csv", "primed"),
        ("sampler_v2_result.json", "rightmost"),
        ("printed_with_labels.txt", "rightmost"),
        ("wide_table.xlsx", ""),
    ],
)
def test_a_table_is_read_as_it_was_saved(cli, forms, name, note):
    seen = cli("inspect", forms / name, "--json").json
    assert (seen["trials"], seen["chsh"]) == (4000, pytest.approx(2.6))
    assert note in " ".join(seen["notes"])
    if note == "fair sampling":
        assert seen["local_realism_p"] == 1


@pytest.mark.parametrize(
    ("name", "given", "flag", "value"),
    [
        ("polariser_grid.json", [], "--layout", None),
        ("block_grid.json", [], "--layout", None),
        ("block_grid_rates.txt", ["--layout", "blocks"], "--seconds", 10),
        ("block_grid_rates.txt", ["--seconds", 10], "--layout", None),
        ("four_rows_no_settings.txt", [], "--setting-order", None),
        ("probabilities.txt", [], "--shots", 1000),
        ("two_qubit_pairs.json", [], "--qubits", None),
    ],
)
def test_an_ambiguous_table_is_read_by_following_the_advice(follow, forms, name, given, flag, value):
    seen = follow(forms / name, *given, flag=flag, value=value)
    assert (seen["trials"], seen["chsh"]) == (4000, pytest.approx(2.6))


def test_two_qubit_pairs_are_never_pooled_in_silence(cli, forms):
    given = "inspect", forms / "two_qubit_pairs.json"
    assert cli(*given, "--qubits", "7,8", "--json").json["chsh"] == 0
    assert cli(*given, "--circuits", "0-3", "--json").json["chsh"] == pytest.approx(2.6)
    both = *given, "--setting-order", "00,01,10,11,00,01,10,11"
    assert cli(*both).status == 2
    assert "different qubits are pooled" in cli(*both, "--add-repeats").words


def test_correlators_alone_are_sent_to_rate(cli, forms):
    refusal = cli("inspect", forms / "correlators_only.json")
    assert (refusal.status, "zerobell rate" in refusal.words) == (2, True)
    assert cli("rate", "--class", "chsh", "--chsh", 2.6, "--nodes", 4).status == 0


def test_a_record_in_npz_is_read(forms):
    seen = lab.inspect(forms / "record.npz")
    assert (seen.rounds, seen.chsh) == (240, pytest.approx(RECORD_S))


def test_the_heralded_rows_are_kept_by_the_filter_that_a_note_advises(cli, forms):
    assert "--where heralded=1" in cli("inspect", forms / "heralded_flag.csv").words
    seen = cli("inspect", forms / "heralded_flag.csv", "--where", "heralded=1", "--json").json
    assert (seen["rounds"], seen["chsh"]) == (240, pytest.approx(RECORD_S))


def from_click_times(path):
    clicks = pd.read_csv(path, names=["time", "x", "y", "alice_click", "bob_click"])
    return clicks.assign(a=clicks.alice_click > 0, b=clicks.bob_click > 0)[["x", "y", "a", "b"]]


def from_log(path):
    return np.fromregex(path, r"\[(.*), (.*), (.*), (.*)\]", [(name, int) for name in "xyab"])


@pytest.mark.parametrize(
    ("name", "reduce"), [("click_times.csv", from_click_times), ("log_lines.txt", from_log)]
)
def test_another_layout_is_sent_to_the_page_on_arrays(cli, forms, name, reduce):
    refusal = cli("inspect", forms / name).words
    assert "docs/reduce-to-arrays.md" in refusal
    assert "--" not in refusal
    seen = lab.inspect(reduce(forms / name))
    assert (seen.rounds, seen.chsh) == (240, pytest.approx(RECORD_S))
