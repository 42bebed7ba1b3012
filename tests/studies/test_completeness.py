import os
from functools import cache

import numpy as np
import pytest
from scipy import stats

from zerobell import InputError, protocol, simulator, studies
from zerobell.protocol.rounds._schedule import Schedule
from zerobell.studies.aborts._trials import Trials, played_counts, sampled_counts
from zerobell.studies.tasks import run_tasks

NOISY = simulator.ideal("chsh").with_visibility(0.99)


@cache
def plan_for(game="chsh", kind="local", inputs="00", rounds=20_000, **options):
    """Return a plan; by default a short one that aborts often enough to be measured in few runs."""
    behaviour = simulator.ideal(game).with_visibility(0.99).behaviour
    if rounds == 20_000:
        options |= {"gamma": 0.5, "soundness": 1e-2, "abort_probability": 0.4}
    return protocol.plan(behaviour, game=game, kind=kind, inputs=inputs, rounds=rounds, nodes=3, **options)


@pytest.mark.parametrize(
    ("game", "kind", "inputs", "rounds", "options"),
    [
        ("chsh", "local", "00", 10**15, {}),
        ("2a", "global", "11", 10**9, {}),
        ("3b", "blind", "10", 10**12, {}),
        ("1", "local", "00", 10**8, {"tests": "score"}),
        ("chsh", "local", "00", 10**7, {"analysis": "renyi"}),
    ],
)
def test_the_abort_rate_is_below_the_bound_and_within_a_factor_of_three_for_counts(
    game, kind, inputs, rounds, options
):
    plan = plan_for(game, kind, inputs, rounds, **options)
    found = studies.completeness(plan, runs=200_000, seed=1, workers=1)
    assert stats.binomtest(found.aborts, found.runs, found.bound, "greater").pvalue > 1e-3
    assert found.bound <= (30 if options else 3) * found.rate
    assert (found.printed is None) == bool(options)


def test_each_test_fails_as_often_as_its_binomial_tail_says():
    plan = plan_for()
    found = studies.completeness(plan, runs=50_000, workers=1)
    wins, losses = plan.tests
    chances = {
        wins.name: stats.binom.cdf(wins.threshold - 1, 20_000, 0.5 * NOISY.behaviour.win),
        losses.name: stats.binom.sf(losses.threshold, 20_000, 0.5 * (1 - NOISY.behaviour.win)),
    }
    for name, chance in chances.items():
        assert stats.binomtest(found.failures[name], 50_000, chance).pvalue > 1e-3
    assert max(found.failures.values()) < found.aborts < sum(found.failures.values())
    assert found.printed == pytest.approx(
        np.exp(-2 * 20_000 * (NOISY.behaviour.win - wins.threshold / 1e4) ** 2)
    )


def test_sampled_tables_agree_with_the_full_engine_and_with_the_plans_own_verdicts():
    plan, seed = plan_for(), np.random.SeedSequence(1)
    device = simulator.ideal("1").with_visibility(0.9)
    schedule = Schedule(400, 0.3, plan.device_inputs._replace(x=1), plan.kind)
    played = played_counts(schedule, device, 200, seed)
    sampled = sampled_counts(schedule, device.behaviour, 20_000, seed)
    assert np.abs(stats.ttest_ind(played, sampled).statistic).max() < 4
    assert np.abs(played.std(axis=0) / sampled.std(axis=0) - 1).max() < 0.2

    counts = sampled_counts(plan.schedule, plan.expected, 500, seed)
    verdicts = [plan.judge(plan.public_counts(row[:16], row[16:])) for row in counts]
    assert any(verdict.margin == 0 for row in verdicts for verdict in row)
    assert Trials.of(plan, device, 0).failures(counts).tolist() == [
        [not v.passed for v in row] for row in verdicts
    ]


def test_drift_and_memory_go_through_the_engine_and_have_no_bound():
    plan = plan_for()
    steady = studies.completeness(plan, simulator.DriftingDevice([NOISY] * 2), runs=30, workers=1)
    chance = studies.completeness(plan, NOISY, runs=50_000, workers=1).rate
    assert stats.binomtest(steady.aborts, 30, chance).pvalue > 1e-3
    # Its table for the planner is the honest one, so sampling that table would pass.
    tiring = simulator.AdaptiveDevice([NOISY, simulator.classical("0011")], lambda past: past.played > 5000)
    tired = studies.completeness(plan, tiring, runs=4, workers=1)
    assert (tired.aborts, tired.bound, steady.bound, tired.full_engine) == (4, None, None, True)


@pytest.mark.parametrize(("aborts", "runs"), [(0, 10**6), (7, 1000), (20, 20)])
def test_the_interval_is_clopper_and_pearsons(aborts, runs):
    found = studies.Completeness(
        runs=runs, aborts=aborts, failures={}, bound=None, printed=None, full_engine=False
    )
    assert found.interval == pytest.approx(stats.binomtest(aborts, runs).proportion_ci(), abs=1e-11)


def test_a_journal_serves_more_runs_and_refuses_another_device(tmp_path):
    options = {"journal": tmp_path / "journal", "workers": 1}
    studies.completeness(plan_for(), NOISY, runs=60_000, **options)
    fresh = studies.completeness(plan_for(), NOISY, runs=110_000, workers=1)
    steps = []
    resumed = studies.completeness(
        plan_for(), NOISY, runs=110_000, progress=lambda *at: steps.append(at[1]), **options
    )
    assert (resumed, steps) == (fresh, [1, 2, 3])
    with pytest.raises(InputError, match="other options"):
        studies.completeness(plan_for(), NOISY.with_visibility(0.9), runs=110_000, **options)


def test_a_dask_cluster_that_loses_a_worker_gives_the_numbers_of_one_process(tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    plan, options = plan_for(), {"runs": 250_000, "seed": 3}
    alone = studies.completeness(plan, workers=1, **options)

    def with_a_loss(trials, batches, **rest):
        def die_once_midway(batch):
            if batch[0] == 100_000 and not (tmp_path / "lost").exists():
                (tmp_path / "lost").touch()
                os._exit(1)
            return trials(batch)

        return run_tasks(die_once_midway, batches, **rest)

    monkeypatch.setattr("zerobell.studies.aborts._completeness.run_tasks", with_a_loss)
    # Without a dashboard the scheduler still serves its health checks, which must stay on loopback too.
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs=scheduler,
    ) as cluster:
        assert studies.completeness(plan, scheduler=cluster.scheduler_address, **options) == alone
        assert (tmp_path / "lost").exists()
        swept = studies.sweep(
            {"visibility": [0.99]}, plan=plan, scheduler=cluster.scheduler_address, **options
        )
    assert swept.rows[0]["aborts"] == studies.completeness(plan, NOISY, workers=1, **options).aborts


def test_the_command_reports_the_planned_device_or_another(cli, tmp_path):
    plan_for().save(tmp_path / "plan.json")
    command = ("completeness", tmp_path / "plan.json", "--runs", "1e4", "--seed", 1)
    planned, worse = cli(*command, "--json").json, cli(*command, "--visibility", 0.9, "--json").json
    assert planned["interval"][0] < planned["aborts"] / planned["runs"] < planned["bound"] <= 0.4
    assert (worse["aborts"], worse["bound"], worse["planned_bound"]) == (10**4, 1, planned["bound"])
    assert f"{planned['aborts']:,} of 10,000 runs" in cli(*command).out
    assert cli(*command, "--runs", 0).status == 2


VARIABLE = ("--class", "chsh", "--visibility", 0.99, "--settings", "0.3,0.4", "--length", "variable")


def test_the_command_makes_its_own_plan_and_measures_a_variable_length(cli, tmp_path):
    command = (
        "completeness",
        *VARIABLE,
        "--recycle-inputs",
        "--rounds",
        3000,
        "--runs",
        "2e4",
        "--workers",
        1,
    )
    found = cli(*command, "--json").json
    plan = protocol.plan(
        NOISY.behaviour, game="chsh", rounds=3000, settings=(0.3, 0.4), length="variable", recycle_inputs=True
    )
    assert (found["aborts"], found["failures"]) == (0, {})
    assert found["output_bits"] == pytest.approx(plan.output_bits, abs=1 + plan.output_spread / 30)
    assert found["output_spread"] == pytest.approx(plan.output_spread, rel=0.03)

    plan.save(tmp_path / "plan.json")
    weak = ("completeness", tmp_path / "plan.json", "--runs", "2e4", "--workers", 1)
    assert "20,000 of 20,000 runs of 3,000 rounds earned no bits" in cli(*weak, "--visibility", 0.1).words
    assert cli(*weak, "--rounds", 10).status == 2

    counts = sampled_counts(plan.schedule, plan.expected, 50, np.random.SeedSequence(0))
    lengths = [plan.bits_for(row[:16].tolist()) for row in counts]
    assert Trials.of(plan, NOISY, 0).lengths(counts).tolist() == lengths


def test_a_saved_device_is_replaced_only_by_force(cli, tmp_path):
    plan_for().save(tmp_path / "plan.json")
    command = ("completeness", tmp_path / "plan.json", "--runs", 10, "--visibility", 0.9)
    command += ("--save-device", tmp_path / "device.toml")
    assert [cli(*command).status, cli(*command).status, cli(*command, "--force").status] == [0, 2, 0]
