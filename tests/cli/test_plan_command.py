"""Plans in a lab's own units, refusals, and summaries at the edges. Blind randomness is proved soonest."""

import csv
import re
from pathlib import Path

import pytest

from zerobell import protocol, simulator

QUICK = ("--class", "chsh", "--kind", "blind")
SPOT_CHECKS = (*QUICK, "--inputs", "00")
COINS = (*QUICK, "--all-test", "--length", "variable")


@pytest.fixture(autouse=True)
def _in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def advised(flag, done):
    return flag, re.search(rf"{flag} ([\d.e+-]*\d)", done.words)[1]


@pytest.mark.parametrize("rounds", [1, 2])
def test_a_run_of_a_round_or_two_is_an_honest_no(cli, rounds):
    done = cli("run", *QUICK, "--all-test", "--rounds", rounds)
    assert (done.status, "Nothing can be certified at this size" in done.words) == (1, True)


@pytest.mark.parametrize("command", [["plan"], ["run", "--seed", 1]])
def test_hours_at_a_pulse_rate_are_rounds_and_give_bits_per_second(cli, command):
    arguments = (*command, *COINS, "--pulse-rate", 10, "--hours", 2.5)
    found = cli(*arguments, "--json").json
    assert (found["rounds"], found["seconds"]) == (90_000, 9000)
    assert found["bits_per_second"] == pytest.approx(found["output_bits"] / 9000)
    assert found["net_bits_per_second"] == pytest.approx(found["bits_per_second"] - 2 * 10)
    assert "2.5 hours, at 10 rounds a second" in cli(*arguments).words


def test_a_sweep_varies_hours_and_shows_times(cli):
    options = ("--pulse-rate", 10, "--runs", 0, "--workers", 1, "--out", "out")
    assert "2.5 hours" in cli("sweep", "--vary", "hours=2.5", *COINS, *options).out
    (row,) = csv.DictReader(Path("out/sweep.csv").read_text().splitlines())
    assert (row["rounds"], float(row["seconds"])) == ("90000", 9000)
    assert float(row["bits_per_second"]) == pytest.approx(int(row["output_bits"]) / 9000)


def test_a_pulse_rate_turns_a_swept_rate_into_bits_per_second_in_the_same_folder(cli):
    sweep = ("sweep", "--vary", "chsh=2.7", "--kind", "blind", "--nodes", 2, "--workers", 1, "--json")
    plain, timed = cli(*sweep).json, cli(*sweep, "--pulse-rate", 50).json
    assert timed["csv"] == plain["csv"]
    assert timed["points"][0]["bits_per_second"] == 50 * plain["points"][0]["rate"] > 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("plan --hours 1", "--hours needs --pulse-rate"),
        ("plan --pulse-rate 0", "positive number"),
        ("plan --pulse-rate 1 --hours 1 --rounds 9", "--hours and --rounds each"),
        ("plan --pulse-rate 1 --hours 1 --until-expansion", "--hours and --until-expansion each"),
        ("plan --pulse-rate 1 --hours 1e-9", "from 1 to 1e15"),
        ("plan --pulse-rate 1e15 --hours 1", "from 1 to 1e15"),
        ("plan --until-expansion --bits 9", "--bits must go"),
        ("plan --until-expansion --source-bias 0.1", "cannot go with --source-bias"),
        ("run --pulse-rate 1 --hours 1 --plan plan.json", "--hours and --plan each"),
        ("sweep --pulse-rate 1 --hours 1 --vary rounds=9", "--hours and --vary rounds each"),
        ("sweep --vary hours=1", "--hours needs --pulse-rate"),
    ],
)
def test_a_size_that_is_unclear_is_one_error(cli, arguments, message):
    done = cli(*arguments.split())
    assert (done.status, message in done.words, list(Path().iterdir())) == (2, True, [])


def test_a_run_until_expansion_only_just_expands_and_advised_hours_do_too(cli):
    options = (*SPOT_CHECKS, "--length", "variable", "--pulse-rate", 100)
    least = cli("plan", *options, "--until-expansion", "--json").json
    assert 0 < least["net_rate"] < 1e-3
    shorter = cli("plan", *options, "--hours", 0.95 * least["seconds"] / 3600)
    assert "does not expand" in shorter.words
    assert cli("plan", *options, *advised("--hours", shorter), "--json").json["net_rate"] > 0


def test_fair_coins_never_expand_and_the_refusal_names_settings_that_do(cli):
    done = cli("plan", *COINS, "--until-expansion")
    assert (done.status, "--settings best spends fewer bits" in done.words) == (1, True)
    assert cli("plan", *COINS, "--until-expansion", "--settings", "best", "--json").json["net_rate"] > 0


def test_the_best_coins_suit_stations_and_lie_between_other_coins_and_the_best_of_all(cli):
    options = ("plan", *COINS, "--rounds", "1e9", "--settings")
    some, coins, best = (cli(*options, name, "--json").json for name in ("0.02,0.02", "best-coins", "best"))
    assert some["net_rate"] < coins["net_rate"] < best["net_rate"]
    assert (coins["separable"], best["separable"]) == (True, False)
    p00, p01, p10, p11 = coins["settings"]
    assert p00 * p11 == pytest.approx(p01 * p10)
    assert "each needs only a coin of its own" in cli(*options, "best-coins").words
    assert "use --settings best-coins" in cli(*options, "best").words


def test_a_bias_that_no_size_overcomes_is_blamed_and_the_bias_named_is_about_the_largest(cli):
    options = ("plan", *QUICK, "--all-test", "--rounds", "1e8", "--nodes", 4)
    done = cli(*options, "--settings-bias", 0.2)
    assert (done.status, "bias of 0.2 is the cause" in done.words) == (1, True)
    assert not re.search("soundness|finite-size", done.words)
    flag, bias = advised("--settings-bias", done)
    assert cli(*options, flag, bias, "--json").json["output_bits"] > 0
    request = protocol.planning.request_of(kind="blind", rounds=1e8, gamma=1, settings_bias=1.3 * float(bias))
    device = simulator.ideal("chsh").with_visibility(0.999).behaviour
    assert protocol.planning.Forecaster().forecast(device, request, price=0)[0] < 0


def test_a_length_that_luck_decides_is_shown_as_a_range(cli):
    words = cli("plan", *COINS, "--bits", 8).words
    assert re.search(r"Output \d+ bits at the mean score, and from 0 to about \d", words)
    # The mean score earns a few bits, so about half of all runs earn none.
    assert re.search(r"Empty runs roughly [45]\d% of runs", words)


def test_weak_bits_are_not_taken_off_an_amplifying_plans_bits_per_second(cli):
    plan = ["--class", "chsh", "--kind", "local", "--source-bias", 0.01, "--rounds", 1e6, "--nodes", 2]
    row = cli("plan", *plan, "--pulse-rate", 10).words.partition("Bits per second")[2].split()
    assert 0 < float(row[0]) < 2 * 10
    assert "net" not in row[:7]
