import json
from functools import cache
from itertools import product

import numpy as np
import pytest

from zerobell import InputError, RefusalError, protocol, simulator
from zerobell.bell import Relabelling
from zerobell.protocol import BitSource, Result

HONEST = simulator.ideal("chsh")
# A device whose labels are not the game's: the run must not translate them a second time.
FLIPPED = simulator.TableDevice(Relabelling(1, 0, (0, 1), (1, 1)).apply(HONEST.behaviour))


@cache
def small_plan(kind):
    options = {"gamma": 0.4, "soundness": 1e-3, "inputs": "00", "nodes": 3}
    return protocol.plan(
        FLIPPED.behaviour, kind=kind, rounds=300_001 if kind == "blind" else 50_001, **options
    )


@pytest.fixture(scope="module")
def default_plan():
    device = simulator.ideal("2a").with_visibility(0.999)
    return protocol.plan(device.behaviour, game="2a", kind="global", rounds=10**7)


@pytest.fixture
def saved(tmp_path):
    protocol.run(small_plan("local"), FLIPPED, seed=1).save(tmp_path)
    return tmp_path


def test_the_default_plan_expands_randomness(default_plan):
    result = protocol.run(default_plan, simulator.ideal("2a").with_visibility(0.999), seed=1)
    assert result.net_bits > 0.18 * 10**7
    ones = int(np.bitwise_count(result.output).sum())
    assert abs(2 * ones - result.output_bits) < 5 * result.output_bits**0.5


@pytest.mark.parametrize("strategy", ["".join(answers) for answers in product("01", repeat=4)])
def test_every_classical_strategy_aborts_under_the_default_plan(default_plan, strategy):
    result = protocol.run(default_plan, simulator.classical(strategy), seed=1)
    assert (result.accepted, result.output_bits, result.output.size) == (False, 0, 0)


def test_visibility_09_aborts_under_the_default_plan_and_says_by_how_much(default_plan):
    result = protocol.run(default_plan, simulator.ideal("2a").with_visibility(0.9), seed=1)
    (zero,) = (test for test in default_plan.tests if test.weights[0] == sum(test.weights) == 1)
    assert f"{result.counts.counts[0] - zero.threshold:,.0f} above the cap" in result.reason


@pytest.mark.parametrize("kind", ["local", "global", "blind"])
def test_the_output_is_the_toeplitz_hash_of_the_documented_string(tmp_path, kind):
    result = protocol.run(small_plan(kind), FLIPPED, seed=1, transcript=tmp_path / "rounds.csv")
    test, x, y, a, b = np.loadtxt(tmp_path / "rounds.csv", int, delimiter=",", skiprows=2).T
    assert result.counts.counts == tuple(np.bincount((8 * x + 4 * y + 2 * a + b)[test == 1], minlength=16))

    string = {"global": np.column_stack([a, b]).ravel(), "blind": a, "local": np.append(a, b[test == 1])}[
        kind
    ]
    seed = np.unpackbits(result.hash_seed)[: result.hash_seed_bits]
    output = np.unpackbits(result.output)
    for i in (*range(24), *range(result.output_bits - 24, result.output_bits)):
        assert output[i] == seed[(i - np.arange(string.size)) % seed.size] @ string % 2
    assert result.output_bits == result.plan.output_bits > 128
    assert not output[result.output_bits :].any()


def test_a_seed_fixes_the_bits_and_its_three_streams_are_separate():
    def run(**options):
        result = protocol.run(small_plan("local"), FLIPPED, **options)
        return result.counts, result.hash_seed.tobytes(), result.output.tobytes()

    def same(one, other):
        return [mine == theirs for mine, theirs in zip(one, other, strict=True)]

    first = run(seed=1)
    assert same(first, run(seed=1)) == [True, True, True]
    assert same(first, run(seed=2)) == [False, False, False]
    assert same(first, run(seed=1, hash_seed=BitSource.seeded(5))) == [True, False, False]
    assert same(first, run(seed=1, input_source=BitSource.seeded(5))) == [False, True, False]
    # An unseeded run may abort, and then has only its counts.
    assert len({protocol.run(small_plan("local"), FLIPPED).counts.counts for _ in range(2)}) == 2


def test_each_run_reports_its_own_share_of_one_source():
    source = BitSource.seeded(1)
    runs = [protocol.run(small_plan("local"), FLIPPED, seed=1, input_source=source) for _ in range(2)]
    assert sum(result.input_bits for result in runs) == source.spent


def test_hardware_is_called_secret_only_if_nothing_was_seeded():
    class Bench:
        simulated = False

        def start(self, rng, rounds):
            return FLIPPED.start(rng, rounds)

    assert not protocol.run(small_plan("local"), Bench()).simulated
    assert "no secret" in str(protocol.run(small_plan("local"), Bench(), seed=1))


def test_a_saved_result_reads_back_and_shows_only_the_counts_that_were_paid_for(saved):
    stored = json.loads((saved / "result.json").read_text())
    assert stored["generation_counts"] == [50_001 - sum(stored["counts"])]
    assert set(stored["checksums"]) == {"result.json", "plan.json", "hash-seed.bin"}
    assert (saved / "output.bin").stat().st_mode & 0o777 == 0o600
    loaded = Result.load(saved)
    assert loaded.to_dict().items() <= stored.items()
    assert loaded.output.tobytes() == protocol.run(small_plan("local"), FLIPPED, seed=1).output.tobytes()


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda stored: {"output_bits": stored["output_bits"] + 1}, "gives output_bits as"),
        (lambda stored: {"input_bits": 0, "net_bits": stored["output_bits"]}, "no sampler"),
        (lambda stored: {"counts": [0] * 16}, "add up to"),
        (lambda stored: {"provenance": 3}, "not a valid result"),
    ],
)
def test_an_edited_result_is_refused(saved, edit, message):
    stored = json.loads((saved / "result.json").read_text())
    (saved / "result.json").write_text(json.dumps(stored | edit(stored)))
    with pytest.raises((RefusalError, InputError), match=message):
        Result.load(saved)


def test_saving_replaces_nothing(saved):
    before = {path: path.read_bytes() for path in saved.iterdir()}
    with pytest.raises(InputError, match="already holds a result"):
        protocol.run(small_plan("local"), FLIPPED, seed=2).save(saved)
    assert {path: path.read_bytes() for path in saved.iterdir()} == before


def test_an_interrupted_save_leaves_nothing(tmp_path):
    def interrupt(result, path):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        protocol.run(small_plan("local"), FLIPPED, seed=1).save(tmp_path / "a" / "b", report=interrupt)
    assert not list(tmp_path.iterdir())


def test_a_description_stays_text_in_a_notebook():
    page = protocol.run(small_plan("local"), FLIPPED, seed=1, description="<b>bench</b>")._repr_html_()
    assert "&lt;b&gt;bench" in page
    assert "no secret" in page
