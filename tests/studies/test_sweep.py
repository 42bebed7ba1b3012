import csv
import json
import math
from pathlib import Path
from unittest import mock

import pytest

from zerobell import InputError, certification, protocol, simulator, studies

QUICK = ("--class", "chsh", "--kind", "local", "--inputs", "00", "--nodes", 3, "--workers", 1)


@pytest.fixture(scope="module")
def plan():
    behaviour = simulator.ideal("chsh").with_visibility(0.99).behaviour
    return protocol.plan(behaviour, kind="local", rounds=10**8, inputs="00", nodes=3)


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_point_has_the_proved_plan_and_the_aborts_that_it_would_have_alone(cli, plan):
    done = cli("sweep", "--vary", "visibility=0.6,0.99", "--rounds", "1e8", *QUICK, "--runs", "2e4", "--json")
    with Path(done.json["csv"]).open(encoding="utf-8") as stream:
        nothing, something = csv.DictReader(stream)
    assert (nothing["output_bits"], "does not exceed 2" in nothing["reason"]) == ("0", True)
    assert (int(something["output_bits"]), float(something["net_rate"])) == (plan.output_bits, plan.net_rate)
    assert int(something["aborts"]) == studies.completeness(plan, runs=20_000, workers=1).aborts
    assert Path(done.json["plot"]).read_bytes().startswith(b"\x89PNG")


def test_a_frozen_plan_aborts_more_as_the_device_worsens_and_the_plot_shows_it(plan):
    grid = {"bob_efficiency": [1, 0.999], "visibility": [0.99, 0.9]}
    found = studies.sweep(grid, plan=plan, runs=2000, workers=1)
    best, dim, lossy, both = (row["aborts"] for row in found.rows)
    assert best < lossy < dim == both == 2000
    (panel,) = found.figure().axes
    drawn = [line.get_xydata().tolist() for line in panel.lines]
    assert [[0.999, lossy / 2000], [1, best / 2000]] in drawn


def test_a_sweep_resumes_and_works_out_only_its_new_points(plan):
    steps = []
    options = {"plan": plan, "runs": 100, "workers": 1}
    studies.sweep({"visibility": [0.98, 0.99]}, journal="journal", **options)
    wider = {"visibility": [0.97, 0.98, 0.99]}
    resumed = studies.sweep(wider, journal="journal", progress=lambda *at: steps.append(at[1]), **options)
    assert (resumed, steps) == (studies.sweep(wider, **options), [2, 3])


def test_a_curve_of_rates_brackets_the_closed_form(cli):
    done = cli("sweep", "--vary", "chsh=2.2:2.8:3", *QUICK[2:6], "--nodes", 6, "--workers", 1, "--json")
    for point in done.json["points"]:
        p = 0.5 + math.sqrt(point["chsh"] ** 2 / 4 - 1) / 2
        exact = 1 + p * math.log2(p) + (1 - p) * math.log2(1 - p)
        assert exact - 2e-3 < point["rate"] <= exact <= point["attack"] + 1e-9 < exact + 1e-5
    assert len(done.json["points"]) == 3


def test_a_device_s_curve_uses_all_its_cells(cli):
    (point,) = cli("sweep", "--vary", "efficiency=0.95", "--asymptotic", *QUICK, "--json").json["points"]
    device = simulator.ideal("chsh").with_noise(efficiency=0.95)
    alone = certification.rate(device, "local", inputs="00", nodes=3)
    assert (point["rate"], point["attack"]) == pytest.approx((alone.rate, alone.attack.entropy), abs=1e-6)


def test_a_point_past_the_quantum_bound_is_a_gap_in_the_curve():
    grid = {"win": [0.8, 0.83], "zero_tolerance": [0, 0.02]}
    found = studies.sweep(grid, game="2a", kind="local", inputs="11", nodes=3, workers=1)
    exact, leaky, beyond, within = found.rows
    assert exact["rate"] > leaky["rate"]
    assert (beyond["rate"], within["reason"]) == (None, None)
    assert "above 0.8125" in " ".join(str(found).split())
    drawn = [line.get_xydata().tolist() for line in found.figure().axes[0].lines]
    for name in ("rate", "attack"):
        assert [[0.8, leaky[name]], [0.83, within[name]]] in drawn
    assert len(repr(found)) < 80
    assert all(part in found._repr_html_() for part in ("data:image/png", f"{leaky['attack']:.6f}"))


def test_a_curve_that_assumes_perfect_zeros_says_so(cli):
    done = cli("sweep", "--vary", "win=0.8", "--class", "2a", *QUICK[2:])
    assert "too high for a noisy device. Give --zero-tolerance" in done.words


def test_a_python_sweep_with_no_size_is_told_its_choices():
    with pytest.raises(InputError, match="`asymptotic=True`"):
        studies.sweep({"visibility": [0.99]})


def test_settings_and_recycling_reach_the_planner():
    options = {"rounds": 10**6, "length": "variable", "nodes": 2}
    grid = {"settings": [(0.5, 0.25)], "recycle_inputs": [True]}
    (row,) = studies.sweep(grid, runs=0, workers=1, **options).rows
    device = simulator.ideal("chsh").with_visibility(0.999)
    alone = protocol.plan(device.behaviour, settings=(0.5, 0.25), recycle_inputs=True, **options)
    assert (row["settings"], row["recycle_inputs"]) == ("0.5/0.25", "yes")
    assert (row["net_rate"], row["output_spread"]) == pytest.approx((alone.net_rate, alone.output_spread))

    frozen = studies.sweep({"visibility": [0.99, 0.999]}, plan=alone, runs=0, workers=1)
    worn, planned = (row["output_bits"] for row in frozen.rows)
    table = simulator.ideal("chsh").with_visibility(0.99).behaviour.table
    counts = [round(10**6 * float(alone.settings.shares[k // 4]) * p) for k, p in enumerate(table)]
    assert worn == pytest.approx(alone.bits_for(alone.public_counts(counts, [0] * 4)), rel=1e-3)
    assert worn < planned == pytest.approx(alone.output_bits, abs=1)


def test_a_sweep_over_bits_finds_the_rounds(cli):
    few, many = cli(
        "sweep", "--vary", "bits=512,1e5", "--all-test", *QUICK[:4], *QUICK[6:], "--runs", 0, "--json"
    ).json["points"]
    assert few["rounds"] < many["rounds"]
    assert 512 <= few["output_bits"] < 1e5 <= many["output_bits"]


def test_a_command_keeps_the_folder_that_the_first_release_gave_it(cli):
    """That release's own output for this command names the folder, and its journal holds this digest."""
    Path("zerobell-sweep-85f73e").mkdir()
    digest = "7e4380bdf4f6a3f38008ac2c13e500d45498da8bfc9bbde441b8455c9f083841"
    lines = [{"format": "zerobell-journal", "version": 1, "study": digest}]
    lines += [[f'{{"visibility": {value}}}', {"net_rate": 0.25, "output_bits": 7}] for value in (0.6, 0.99)]
    Path("zerobell-sweep-85f73e/journal.jsonl").write_text("".join(f"{json.dumps(line)}\n" for line in lines))
    with mock.patch("zerobell.studies._journal.version", return_value="0.1.0"):
        done = cli("sweep", "--vary", "visibility=0.6,0.99", *QUICK, "--runs", 100, "--json")
    assert [point["output_bits"] for point in done.json["points"]] == [7, 7]


def test_a_table_may_grow_but_loses_a_point_only_by_force(cli):
    def sweep(values, *more):
        return cli("sweep", "--vary", f"win={values}", *QUICK, "--out", ".", *more)

    assert [sweep("0.7").status, sweep("0.7").status, sweep("0.75,0.7").status] == [0, 0, 0]
    both, refused = Path("sweep.csv").read_text(), sweep("0.72,0.75")
    assert (refused.status, "add --force" in refused.words, Path("sweep.csv").read_text()) == (2, True, both)
    assert sweep("0.72,0.75", "--force").status == 0
    assert [line.split(",")[0] for line in Path("sweep.csv").read_text().splitlines()] == [
        "win",
        "0.72",
        "0.75",
    ]


def test_force_replaces_a_table_that_is_not_a_sweep_s(cli):
    Path("sweep.csv").write_text("mine")
    assert cli("sweep", "--vary", "win=0.75", *QUICK, "--out", ".", "--force").status == 0
    assert Path("sweep.csv").read_text().startswith("win,rate,attack")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("--vary", "colour=1"), "It is 'colour'"),
        (("--vary", "visibility"), "NAME=A,B"),
        (("--vary", "visibility=0.9:1"), "FIRST:LAST:COUNT"),
        (("--vary", "visibility=0:1:3:log"), "above 0"),
        (("--vary", "visibility=0.9,1.1"), "--visibility"),
        (("--vary", "rounds=1e6,0.5"), "whole number"),
        (("--vary", "gamma=0.1,2"), "--gamma"),
        (("--vary", "class=chsh,9z"), "--class must be"),
        (("--vary", "kind=local,blind", "--recycle-inputs"), "blind"),
        (("--vary", "recycle-inputs=no,perhaps"), "yes and no"),
        (("--vary", "settings=best,a/b"), "PX/PY"),
        (("--vary", "bits=512", "--rounds", "1e6"), "either --rounds"),
        (("--vary", "win=0.8,2.7"), "give --chsh 2.7"),
        (("--vary", "value=2.7"), "S as --chsh"),
        (("--vary", "win=0.8", "--rounds", "1e6"), "--rounds shapes a plan"),
        (("--vary", "win=0.8", "--runs", "10"), "--runs counts"),
        (("--vary", "win=0.8", "--nodes", "1"), "--nodes"),
        (("--vary", "win=0.8", "--vary", "efficiency=0.9"), "--win must go"),
        (("--vary", "zero-tolerance=0,2"), "--zero-tolerance is a probability"),
        (("--vary", "adversary=memory", "--asymptotic"), "its own attack"),
        (("--vary", "visibility=1", "--asymptotic", "--plan", "plan.json"), "frozen"),
        (("--vary", "delta=0.1"), "belongs to --class wbc"),
        (("--vary", "gamma=0.1", "--vary", "gamma=0.2"), "twice"),
        (("--vary", "gamma=0.1", "--gamma", "0.2"), "Leave one of them out"),
        (("--vary", "gamma=0.1:1:200", "--vary", "visibility=0:1:200"), "at most 10,000"),
        (("--vary", "gamma=0.1", "--plan", "plan.json"), "frozen"),
        (("--vary", "gamma=0.1", "--out", "."), "already holds sweep.csv"),
    ],
)
def test_a_bad_grid_is_refused_before_any_point_is_worked_out(cli, plan, arguments, message):
    plan.save("plan.json")
    Path("sweep.csv").write_text("mine")
    done = cli("sweep", *arguments)
    assert (done.status, message in done.err, "Working" in done.err) == (2, True, False)
    assert sorted(path.name for path in Path().iterdir()) == ["plan.json", "sweep.csv"]
    assert Path("sweep.csv").read_text() == "mine"
