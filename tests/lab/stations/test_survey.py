import numpy as np
import pytest
from matplotlib.image import imread

from zerobell import InputError, lab, simulator
from zerobell.protocol.rounds.stations import Description

RECORD = [("channel", "u1"), ("time", "<u8"), ("unused", "<u2")]
LAYOUT = {"tick": 78.125e-12}
FAULTS = {"jitter": 3e-10, "background": 3e3, "missed_syncs": 1e-3, "clock_drift": 1e-5}


@pytest.fixture
def emulated(tmp_path):
    def sides(rows, **faults):
        *files, _ = simulator.Taggers(**FAULTS | faults).write(rows, tmp_path, seed=2, force=True)
        return [np.fromfile(path, RECORD) for path in files]

    return sides


@pytest.fixture(scope="module")
def photons(bell_test):
    """One round in 25 has a pair."""
    rows = bell_test(80_000, win=0.85)
    rows[np.random.default_rng(1).random(len(rows)) > 0.04, 2:] = 0
    return rows


@pytest.mark.parametrize(("lead", "first_rounds"), [(0, (0, 0)), (3.5e-5, (0, 3)), (-0.05, (5000, 0))])
def test_the_suggestion_gives_the_rounds_after_the_opening(emulated, photons, lead, first_rounds):
    sides = emulated(photons, clock_offset=lead)
    seen = lab.survey(lab.Stations(*sides, LAYOUT))
    found = seen.suggested
    assert (found.alice.first_round, found.bob.first_round) == first_rounds
    assert seen.sides[1].rates[6] == pytest.approx(1e5, rel=0.01)
    assert "can fake a violation" in seen.warnings[0]
    with lab.Stations(*sides, found).record() as record:
        cells = np.concatenate([batch.cells for batch in record])
    assert found.opening < 50_000
    assert np.mean(cells != photons[found.opening :] @ [8, 4, 2, 1]) < 2e-4


def test_no_round_after_the_opening_has_a_say_in_the_suggestion(emulated, photons):
    sides = emulated(photons)
    found = lab.survey(lab.Stations(*sides, LAYOUT)).suggested
    for tags in sides:
        tags["channel"][tags["time"] >= 128_000 * found.opening] = 0
    assert lab.survey(lab.Stations(*(np.array_split(tags, 9) for tags in sides), LAYOUT)).suggested == found


def test_two_detectors_several_pulses_and_a_spare_channel_are_told_apart(bell_test):
    rows, rng, sides = bell_test(3000), np.random.default_rng(0), []
    for side in (0, 1):
        start, pulse = 10_000 * np.arange(3000), rng.choice([3000, 5000], 3000) + rng.integers(-9, 10, 3000)
        times = np.concatenate([start, start + 100, start + pulse, start[::500] + 20])
        channels = np.concatenate([start * 0 + 9, 5 + rows[:, side], 1 + rows[:, 2 + side], [3] * 6])
        sides.append({"time": np.sort(times), "channel": channels[times.argsort()]})
    found = lab.survey(lab.Stations(*sides, LAYOUT)).suggested.bob
    assert (found.sync, found.settings, found.detectors, found.ignore) == (9, [5, 6], [1, 2], [3])
    assert np.ravel(found.window) == pytest.approx([2978, 3022, 4978, 5022], abs=3)


@pytest.mark.parametrize(("gamma", "channel"), [(0.05, 7), (0.9, 7), (1, None)])
def test_the_channel_that_marks_tests_is_found(emulated, bell_test, gamma, channel):
    rows = bell_test(6000)
    tests = np.random.default_rng(3).random(len(rows)) < gamma
    rows[~tests, :2] = 0, 1
    found = lab.survey(lab.Stations(*emulated(np.column_stack([tests, rows])), LAYOUT)).suggested
    assert [(side.test, side.detectors) for side in (found.alice, found.bob)] == [(channel, [0])] * 2


def test_a_survey_names_the_options_that_it_has_no_use_for(cli, bell_test, tmp_path):
    alice, bob, _ = simulator.Taggers().write(bell_test(2000), tmp_path)
    (layout := tmp_path / "layout.toml").write_text(f"tick = 1e-10\nfields = {list(map(list, RECORD))}")
    given = ["--alice", alice, "--bob", bob, "--stations", layout, "--out", tmp_path / "setup"]
    notes = cli("inspect", *given, "--settings", "0.3,0.3", "--where", "a=1", "--json").json["notes"]
    assert [note.split()[0] for note in notes] == ["--settings", "--where"]


def test_sides_that_are_not_correlated_get_no_offset(emulated, photons):
    rows = np.column_stack([photons[:20_000, :3], photons[-20_000:, 3]])
    assert lab.survey(lab.Stations(*emulated(rows), LAYOUT)).offset is None


def test_inspect_draws_and_suggests_but_applies_no_offset(cli, bell_test, tmp_path):
    alice, bob, toml = simulator.Taggers(clock_offset=2e-5).write(bell_test(9000), tmp_path)
    toml.write_text(toml.read_text().replace("first_round = 2", "first_round = 0"))
    call = ["inspect", "--alice", alice, "--bob", bob, "--stations", toml, "--out", tmp_path / "setup"]
    found = cli(*call, "--json").json
    assert (found["chsh"] < 0.3, found["stations"]["offset"], found["shift"]["rounds"]) == (True, 2, 2)
    assert "can fake a violation" in found["warnings"][0]
    assert imread(tmp_path / "setup" / "arrivals.png").std() > 0.05
    suggested = Description.of(tmp_path / "setup" / "stations.toml")
    seen = lab.inspect(lab.Stations(alice, bob, suggested))
    assert (seen.rounds, seen.chsh > 2.6) == (9000 - suggested.opening, True)
    assert (seen.shift, seen.survey.suggests, seen.simulated) == (None, False, True)
    with pytest.raises(InputError, match="already exists"):
        seen.survey.save(tmp_path / "setup")


def test_a_slip_late_in_any_record_is_pointed_out(bell_test):
    rows = bell_test(20_000)
    rows[12_000:, 1::2] = np.roll(rows[12_000:, 1::2], -3, axis=0)
    shift = lab.inspect(rows[:14_000]).shift
    assert (shift.rounds, 12_000 <= shift.start < 13_500) == (-3, True)
    assert shift.chsh == pytest.approx(2.72, abs=0.3)
    assert lab.inspect(bell_test(20_000, win=0.75)).shift is None
