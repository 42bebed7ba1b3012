import math
from argparse import ArgumentParser

import pytest

from zerobell import InputError, bell
from zerobell.bell import CELLS, CountTable, Kind
from zerobell.cli.options._device import (
    add_device_options,
    device_from,
    device_given,
    is_measured,
    setup_from,
)
from zerobell.cli.options._force import add_force
from zerobell.simulator import Setup, ideal, load_setup

BEST_WIN = (2 + math.sqrt(2)) / 4


def parsed(*arguments):
    parser = ArgumentParser()
    add_device_options(parser)
    add_force(parser)
    parser.set_defaults(flags=())
    return parser.parse_args(list(map(str, arguments)))


def chosen(*arguments, game="chsh"):
    return device_from(parsed(*arguments), bell.game(game), Kind.GLOBAL)


@pytest.fixture
def counts(tmp_path):
    """A table that wins 0.8 under the usual rule, a ⊕ b = xy, and that signals a little."""
    table = [100 if cell.wins else 400 for cell in CELLS]
    table[0] += 7
    rows = (",".join(map(str, [*cell, count])) for cell, count in zip(CELLS, table, strict=True))
    (tmp_path / "counts.csv").write_text("x,y,a,b,count\n" + "\n".join(rows))
    return tmp_path / "counts.csv", CountTable(table)


def test_no_option_means_the_ideal_device_at_the_default_visibility():
    assert not device_given(parsed())
    assert chosen().expected.win == pytest.approx(0.999 * BEST_WIN + 0.001 / 2)
    assert "visibility 0.999" in chosen().description


def test_a_named_noise_is_the_only_noise():
    assert device_given(parsed("--drift", 0))
    assert chosen("--efficiency", 1).expected.win == pytest.approx(BEST_WIN)
    assert "visibility 1," in chosen("--efficiency", 1).description


def test_two_values_are_alices_and_bobs():
    choice = chosen("--efficiency", "0,1", "--no-click", "1100")
    assert choice.device.behaviour.table == pytest.approx([0, 0, 0.5, 0.5] * 4)
    assert "efficiency 0 and 1, no-click 1100" in choice.description


def test_counts_are_emulated_in_their_own_labels_and_planned_as_counts(counts):
    path, table = counts
    choice = chosen("--counts", path)
    assert is_measured(parsed("--counts", path))
    assert choice.expected == table
    assert choice.device.behaviour.table == pytest.approx(table.frequencies.table, abs=0.005)
    assert choice.device.behaviour.signalling < 1e-12 < table.frequencies.signalling


def test_loss_on_a_table_takes_the_no_click_outputs_that_suit_its_labels(counts):
    choice = chosen("--counts", counts[0], "--efficiency", 0.9)
    assert choice.expected.chsh == pytest.approx(0.81 * 2.4 + 0.01 * 2, abs=0.01)
    assert choice.expected.win < 0.5
    assert chosen("--counts", counts[0], "--efficiency", 0).expected.win == pytest.approx(0.25)


def test_options_override_the_keys_of_a_device_file(tmp_path):
    (tmp_path / "lab.toml").write_text("efficiency = [0.9, 0.8]\ndark_counts = 1e-3\n")
    options = parsed("--device", tmp_path / "lab.toml", "--efficiency", 0.95)
    assert setup_from(options) == Setup(efficiency=0.95, dark_counts=1e-3)
    assert not is_measured(options)


def test_a_behaviour_is_emulated_exactly():
    behaviour = ideal("3b").behaviour
    assert chosen("--behaviour", ",".join(map(repr, behaviour.table))).device.behaviour == behaviour


def test_optimising_makes_a_lossy_device_violate():
    assert chosen("--efficiency", 0.8).expected.win < 0.75
    choice = chosen("--efficiency", 0.8, "--optimise-strategy")
    assert choice.expected.win > 0.76
    assert "tuned qubits (state [" in choice.description


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        (
            ["--behaviour", ",".join(str(int(c.a == c.y and not c.b)) for c in CELLS)],
            "`behaviour` must not signal",
        ),
        (["--behaviour", ",".join(["0.5"] * 16)], "--behaviour: the probabilities at inputs 00"),
        (["--efficiency", 90], "`efficiency` must lie from 0 to 1. It is 90"),
        (["--device", "absent.toml"], "cannot read the device file absent.toml"),
        (["--columns", "x,y,a,b"], "--columns says how to read --counts"),
    ],
)
def test_a_bad_option_is_named(arguments, reason):
    with pytest.raises(InputError, match=reason):
        chosen(*arguments)


def test_a_rate_prints_the_settings_to_dial_in_and_saves_them(cli, tmp_path):
    path, bench = tmp_path / "bench.toml", ["--source", "spdc", "--efficiency", 0.8]
    rate = ["rate", "--entropy", "min", "--inputs", "00"]
    tuned = cli(*rate, *bench, "--optimise-strategy", "--save-device", path, "--json").json
    assert load_setup(path).squeezing == tuned["device_settings"]["squeezing"]
    assert cli(*rate, "--device", path, "--json").json["rate"] == tuned["rate"] > 0

    refused = cli(*rate, *bench, "--optimise-strategy", "--save-device", path)
    assert (refused.status, "add --force" in refused.words) == (2, True)
    forced = cli(*rate, *bench, "--optimise-strategy", "--save-device", path, "--force")
    assert f"Alice's polariser {tuned['device_settings']['polarisers'][0]:.2f}° at input 0" in forced.words


def test_a_saved_ideal_device_keeps_the_default_visibility(tmp_path):
    choice = chosen("--save-device", tmp_path / "ideal.toml", game="3b")
    assert chosen("--device", tmp_path / "ideal.toml").expected == choice.expected


def test_photon_options_without_the_source_name_the_flag_that_mends_them(cli):
    assert "Give --source spdc too" in cli("rate", "--modes", 3).words
    assert "in 3 modes" in chosen("--modes", 3, "--source", "spdc").description
    assert is_measured(parsed("--source", "spdc"))


def test_counts_pass_on_the_warnings_of_inspect(tmp_path, capsys):
    rows = (f"{c.x},{c.y},{c.a},{c.b},{9000 if c.a == c.y else 1000}" for c in CELLS)
    (tmp_path / "signals.csv").write_text("x,y,a,b,count\n" + "\n".join(rows))
    chosen("--counts", tmp_path / "signals.csv")
    assert "Signalling" in capsys.readouterr().err.partition("warning:")[2]
