import pickle
from dataclasses import replace

import pytest

from zerobell import InputError
from zerobell.bell import Behaviour, CountTable
from zerobell.simulator import Noise, Setup, Strategy, ideal, load_setup, save_setup
from zerobell.simulator.setups import PARAMETERS

UNIFORM = Behaviour([0.25] * 16)
STRATEGY = Strategy([0.6, 0, 0, 0.8], [0, 1, 2, 3], "0110")


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "device.toml").write_bytes(text if isinstance(text, bytes) else text.encode())
        return load_setup(tmp_path / "device.toml")

    return read


def test_the_default_visibility_yields_to_any_named_noise_or_source(read):
    assert Setup().noise == Setup(optimise_strategy=True).noise == Noise(visibility=0.999)
    for setup in (Setup(drift=0.1), Setup(table=UNIFORM), Setup(strategy=STRATEGY), read("")):
        assert setup.noise == Noise()


def test_a_drift_runs_steadily_from_the_first_noise_to_the_last():
    setup = Setup(efficiency=(0.9, 1), final_efficiency=0.5, drift=(0.4, 0), final_visibility=0.8)
    device = setup.degrade(ideal("2a"))
    assert device.steps == 32
    for stretch in (0, 13, 31):
        time = (stretch + 0.5) / 32
        expected = ideal("2a").with_noise(
            efficiency=(0.9 - 0.4 * time, 1 - 0.5 * time),
            misalignment=(0.4 * time, 0),
            visibility=1 - 0.2 * time,
        )
        assert device.table_at(stretch / 32).table == pytest.approx(expected.behaviour.table)
    assert device.table_at(1) == device.table_at(0.99)


def test_a_device_whose_visibility_drifts_is_planned_at_its_mean():
    device = Setup(final_visibility=0.9).degrade(ideal("chsh"))
    assert device.behaviour.table == pytest.approx(ideal("chsh").with_visibility(0.95).behaviour.table)


@pytest.mark.parametrize("parameter", PARAMETERS)
def test_every_parameter_can_be_varied_and_pickled(parameter):
    setup = Setup(source="spdc", adversary="share" if parameter == "cheat_share" else None)
    value = 2.0 if parameter in ("modes", "detectors") else 0.25
    varied = pickle.loads(pickle.dumps(setup.varied(parameter, value)))
    party, _, name = parameter.partition("_")
    if party in ("alice", "bob"):
        untouched = 1 if name.endswith("efficiency") else 0
        assert getattr(varied, name) == ((0.25, untouched) if party == "alice" else (untouched, 0.25))
    else:
        assert varied == replace(setup, **{parameter: value}) != setup


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({"final_efficiency": 2}, "`final_efficiency` must lie from 0 to 1"),
        ({"misalignment": 3, "drift": (0, 1)}, "must add up to an angle"),
        ({"adversary": "eve"}, "`adversary` must be one of classical"),
        ({"cheat_share": 0.1}, "`cheat_share` belongs to"),
        ({"adversary": "burst", "drift": 0.1}, "cannot go with `drift`"),
        ({"table": UNIFORM, "damping": 0.1}, "`damping` acts on a qubit"),
        ({"table": UNIFORM, "optimise_strategy": True}, "`optimise_strategy` chooses"),
        ({"no_click": "0000", "optimise_strategy": True}, "`optimise_strategy` chooses"),
        ({"table": UNIFORM, "strategy": STRATEGY}, "both are given"),
    ],
)
def test_a_contradictory_setup_is_refused(fields, reason):
    with pytest.raises(InputError, match=reason):
        Setup(**fields)


@pytest.mark.parametrize(
    "setup",
    [
        Setup(visibility=0.9, efficiency=(0.9, 1), dark_counts=1e-7, drift=-0.1, optimise_strategy=True),
        Setup(visibility=1, strategy=STRATEGY, adversary="burst", cheat_share=0),
        Setup(table=CountTable(range(16)), no_click="1111"),
        Setup(table=UNIFORM),
    ],
)
def test_a_device_file_reads_back_as_it_was_written(setup, tmp_path):
    save_setup(setup, tmp_path / "device.toml")
    assert load_setup(tmp_path / "device.toml") == setup


def test_a_saved_default_keeps_its_visibility(tmp_path):
    save_setup(Setup(), tmp_path / "device.toml")
    assert load_setup(tmp_path / "device.toml").noise == Noise(visibility=0.999)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("eficiency = 0.9", "unknown key 'eficiency'. Did you mean 'efficiency'"),
        ("[alice]\nefficiency = 0.9", "unknown key 'alice'"),
        ("\nefficiency = ", "line 2|end of document"),
        ("efficiency = true", "`efficiency` must be a number"),
        ("efficiency = 1" + "0" * 400, "`efficiency` must lie"),
        ("no_click = 11", "four digits"),
        ("optimise_strategy = 'yes'", "true or false"),
        ("state = [1, 0, 0, 0]", "lacks the key 'angles'"),
        ("counts = [1, 2]", "16 numbers"),
        ("counts = []\nbehaviour = []", "has both"),
        ("version = 2", "Upgrade zerobell"),
        ("format = 'zerobell-plan'", "format must be 'zerobell-device'"),
        (b"\xff\xfe", "utf-8"),
        pytest.param("drift = " + "[" * 5000, "nested", id="deep"),
        pytest.param("#" * 2**21, "larger than", id="huge"),
    ],
)
def test_a_bad_device_file_gets_one_error_that_names_it(read, text, reason):
    with pytest.raises(InputError, match=f"device.toml.*({reason})"):
        read(text)
