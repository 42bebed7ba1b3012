import numpy as np
import pytest

from zerobell import simulator
from zerobell.bell import CountTable, Inputs, Rounds, Settings
from zerobell.protocol.rounds.checks import ContinuousTests, DrawChecks, Repeats, beyond_quantum, signalling


def of_settings(settings):
    return Rounds.of_tests(np.zeros(len(settings), np.uint8), np.asarray(settings, np.uint8))


def watched(settings, declared=None, size=10**9):
    tests = ContinuousTests(declared or Settings())
    for start in range(0, len(settings), size):
        tests.add(of_settings(settings[start : start + size]))
    return tests


@pytest.mark.parametrize("period", [0, 2, 3, 7, 16, 31, 64])
def test_a_fault_is_caught_at_any_place_and_in_any_pieces(period):
    rng = np.random.default_rng(period)
    for place in rng.integers(0, 3000, 25):
        fault = np.resize(rng.permutation(np.arange(period) % 4), 2000) if period else np.full(200, place % 4)
        settings = np.concatenate([rng.integers(4, size=place), fault])
        whole, in_pieces = watched(settings), watched(settings, size=97)
        assert whole.alarm == in_pieces.alarm
        assert place - whole.delay_tests <= whole.alarm.start <= place + 64
        assert whole.alarm.seen <= place + whole.delay_tests


@pytest.mark.parametrize("chances", [(0.5, 0.5), (0.01, 0.3), (0.97, 0.01, 0.01, 0.01)])
def test_a_true_source_trips_nothing(chances):
    declared = Settings(chances)
    settings = np.random.default_rng(0).choice(4, 10**6, p=np.array(declared.shares, float))
    assert watched(settings, declared).alarm is None


@pytest.mark.parametrize("model", ["steady", "drifting", "steered"])
def test_a_weak_source_passes_within_its_bias_and_not_far_outside_it(model):
    bits = np.unpackbits(simulator.WeakSource(0.2, model, seed=1)(250_000))
    settings, checks = 2 * bits[::2] + bits[1::2], DrawChecks()
    checks.add(of_settings(settings))

    def refused(declared):
        p_value = min(checks.balance(declared).p_value, checks.patterns(declared).p_value)
        return p_value < 1e-9 or watched(settings, declared).alarm is not None

    assert [refused(Settings(bias=bias, one_source=True)) for bias in (0.2, 0.02)] == [False, True]


def test_test_flags_that_stick_are_caught_apart_from_the_settings():
    rng, declared = np.random.default_rng(0), Settings(gamma=0.1, inputs=Inputs(0, 0))
    flags = np.append(rng.random(50_000) < 0.1, np.zeros(5000, bool))
    tests, places = ContinuousTests(declared), np.flatnonzero(flags)
    settings = rng.integers(4, size=len(places), dtype=np.uint8)
    tests.add(Rounds(np.zeros(len(flags), np.uint8), places, settings, Inputs(0, 0)))
    assert (tests.alarm.start, "test flag" in tests.alarm.text) == (places[-1] + 1, True)


def test_a_stretch_that_comes_again_is_known_from_any_place_in_it():
    rng, earlier = np.random.default_rng(0), Repeats(64)
    used = rng.integers(4, size=5000, dtype=np.uint8)
    assert earlier.add(used) is None
    marks = earlier.close("block 1")
    for start in (0, 1, 1234, 4936):
        later = Repeats(64)
        later.learn(marks, "block 1")
        assert later.add(rng.integers(4, size=999, dtype=np.uint8)) is None
        repeat = later.add(used[start:])
        assert (repeat.owner, repeat.place < 5000 / 4 + 64) == ("block 1", True)


@pytest.mark.parametrize("overlap", [128, 129, 1000, 12_000, 70_000])
@pytest.mark.parametrize("size", [10**9, 4099])
def test_parts_that_overlap_are_caught_wherever_they_join(overlap, size):
    rng = np.random.default_rng(overlap)
    values = rng.integers(4, size=700_000, dtype=np.uint8)
    assert Repeats(64).add(values) is None
    for join in rng.integers(500_000, 600_000, 4):
        record, repeats = np.append(values[:join], values[join - overlap :]), Repeats(64)
        assert any(repeats.add(record[k : k + size]) for k in range(0, len(record), size))


@pytest.mark.parametrize("name", ["chsh", "1", "2a", "3a", "3b"])
def test_devices_on_the_edge_of_the_quantum_set_contradict_nothing(name):
    rng, table = np.random.default_rng(0), simulator.ideal(name).behaviour.array.clip(0) / 4
    for rounds in (100, 10**4, 10**8):
        for counts in map(CountTable, rng.multinomial(rounds, table / table.sum(), 20)):
            assert (beyond_quantum(counts), signalling(counts).sure) == (False, False)


@pytest.mark.parametrize(("chsh", "rounds"), [(4, 256), (3, 10**5), (2.84, 10**8)])
def test_a_value_beyond_tsirelsons_bound_is_found_once_it_is_clear(chsh, rounds):
    wins = np.array([a ^ b == x & y for x, y, a, b in np.ndindex(2, 2, 2, 2)])
    assert beyond_quantum(CountTable(np.rint(rounds * np.where(wins, 4 + chsh, 4 - chsh) / 64)))
