import csv
import math
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread

from zerobell import protocol, simulator
from zerobell.figures import NAMES, reproduce
from zerobell.figures._amplification import BiasPoint
from zerobell.figures._points import CurvePoint, FewestRounds, PlanPoint, RatePoint
from zerobell.figures._printed_rates import PrintedProtocol
from zerobell.figures._reproduce import _EXHIBITS, _chosen
from zerobell.figures._tables import StrategyPoint

PAGE = Path(__file__).parents[2] / "docs" / "paper.md"


def local_chsh(win):
    p = 0.5 + math.sqrt((8 * win - 4) ** 2 / 4 - 1) / 2
    return 1 + p * math.log2(p) + (1 - p) * math.log2(1 - p)


def rows_of(path):
    with path.open(encoding="utf-8") as stream:
        return list(csv.DictReader(stream))


def made_up(points):
    """Answers that cost nothing: each game has one rate, and no plan of under 1e7 rounds expands."""

    def answer(point):
        if isinstance(point, FewestRounds):
            return {"rounds": 5_000_000, "net_rate": 0.01, "gamma": 0.1}
        if isinstance(point, BiasPoint):
            return {"uniform_seed": 1 - point.bias, "weak_seed": 1 - 3 * point.bias}
        rate = {"chsh": 0.6, "wbc": 0.7, "3b": 0.8}.get(point.game, 0.5)
        if isinstance(point, PlanPoint):
            return {"net_rate": rate if point.rounds >= 1e7 else None, "gamma": 0.01}
        return {"inputs": "00", "rate": rate, "attack": 1.0} | (
            {"slope": 1} if isinstance(point, RatePoint) else {}
        )

    return [answer(point) for point in points]


def test_table_two_agrees_with_the_paper(cli, tmp_path):
    finished = cli("reproduce", "--out", tmp_path / "new", "--only", "table2", "--workers", 1, "--json")
    assert list(finished.json["files"]) == ["table2"]
    assert imread(finished.json["files"]["table2"]["image"]).std() > 0
    assert (tmp_path / "new" / "table2.md").read_text(encoding="utf-8") in PAGE.read_text(encoding="utf-8")
    rows = rows_of(tmp_path / "new" / "table2.csv")
    assert [row["class"] for row in rows] == ["1", "2a", "2b", "2c", "3a", "3b"]
    for row in rows:
        assert float(row["win_of_printed_strategy"]) == pytest.approx(float(row["printed_win"]), abs=5e-5)
        assert float(row["win_of_ideal_device"]) == pytest.approx(float(row["best_win_found"]), abs=1e-12)
        assert float(row["largest_zero_cell"]) < 1e-15


def test_an_interrupted_call_resumes_where_it_stopped(tmp_path, monkeypatch):
    def interrupt(stage, done, total):
        if done == 4:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        reproduce(tmp_path, only="table2", workers=1, progress=interrupt)
    assert not (tmp_path / "table2.csv").exists()
    work, done = StrategyPoint.__call__, []
    monkeypatch.setattr(StrategyPoint, "__call__", lambda point: done.append(point.game) or work(point))
    _, data = reproduce(tmp_path, only="table2", workers=1)["table2"]
    assert (done, len(rows_of(data))) == (["3a", "3b"], 6)


def test_a_users_file_is_replaced_only_by_force(cli, tmp_path):
    (tmp_path / "table2.csv").write_text("mine")
    finished = cli("reproduce", "--out", tmp_path)
    assert (finished.status, (tmp_path / "table2.csv").read_text()) == (2, "mine")
    assert (
        "already holds table2.csv, which would be lost. Give another folder, or add --force" in finished.words
    )
    assert cli("reproduce", "--out", tmp_path, "--only", "table2", "--workers", 1, "--force").status == 0
    assert len(rows_of(tmp_path / "table2.csv")) == 6


@pytest.mark.parametrize("arguments", [("--only", "table3"), ("--only", ""), ("--workers", "0")])
def test_bad_options_leave_no_folder(cli, tmp_path, arguments):
    finished = cli("reproduce", "--out", tmp_path / "new", *arguments)
    assert finished.status == 2
    assert arguments[0] in finished.err
    assert not (tmp_path / "new").exists()


def test_only_takes_names_and_groups():
    assert _chosen("finite, table1") == ["table1", "finite-local", "finite-global", "finite-blind"]
    assert _chosen(["table", "table2"]) == ["table1", "table2"]


@pytest.mark.parametrize("name", [name for name in NAMES if name != "table2" and "-blind" not in name])
def test_each_exhibit_draws_from_rows_of_one_shape(name):
    rows = _EXHIBITS[name].rows(made_up)
    assert len({tuple(row) for row in rows}) == 1
    figure = Figure()
    _EXHIBITS[name].draw(figure, rows)
    assert all(axes.has_data() or axes.tables for axes in figure.axes)


def test_the_map_marks_the_highest_rate_as_best():
    rows = _EXHIBITS["best-protocol"].rows(made_up)
    winners = {(row["kind"], row["class"]) for row in rows if row["best"]}
    assert winners == {("local", "wbc"), ("global", "wbc"), ("blind", "3b")}


def test_points_of_local_chsh_meet_the_closed_form():
    curve, point = CurvePoint("chsh", "local", 0.82)(), RatePoint("chsh", "local", 0.82, 0.0, 8)()
    assert local_chsh(0.82) - 2e-4 < curve["rate"] <= local_chsh(0.82) <= curve["attack"] + 1e-9
    assert point["slope"] == pytest.approx((local_chsh(0.8201) - local_chsh(0.8199)) / 2e-4, rel=0.01)


def test_a_plans_point_is_what_a_user_would_get_and_is_empty_without_expansion():
    device = simulator.ideal("chsh").with_visibility(0.999)
    made = protocol.plan(device.behaviour, kind="local", rounds=10**8)
    assert PlanPoint("chsh", "local", 10**8, 0.999)()["net_rate"] == pytest.approx(made.net_rate, abs=2e-3)
    assert PlanPoint("chsh", "local", 10**4, 0.999)()["net_rate"] is None


def test_half_the_fewest_rounds_do_not_expand():
    found = FewestRounds(PlanPoint("chsh", "local", 10**5))()
    assert found["net_rate"] > 0
    assert PlanPoint("chsh", "local", found["rounds"] // 2)()["net_rate"] is None


def test_the_printed_scan_stays_below_the_entropy_and_tends_to_it():
    found, betas = {"rate": 1.5, "slope": 50.0}, np.geomspace(1e-12, 0.1, 40)
    short, long = (
        max(PrintedProtocol("2a", "global", 1e-3).scan(found, rounds, betas), key=lambda row: row["merit"])
        for rounds in (1e8, 1e16)
    )
    assert 0 < short["net_rate"] < 1.49 < long["net_rate"] < 1.5
