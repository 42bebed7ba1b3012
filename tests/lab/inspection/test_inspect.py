from pathlib import Path

import numpy as np
import pytest
from scipy.stats import chi2_contingency

from zerobell import bell, simulator
from zerobell.lab import inspect

# Trials and S as the sources of the data list them.
PUBLISHED = {
    "pironio2010": (3016, 2.414525),
    "delft2015": (245, 2.4225),
    "nist2015": (173149423, 2.000092),
    "eth2023_first100k": (100000, 2.034783),
    "curby_march": (14876985, 2.005878),
    "rigetti_aspen_m3": (400000, 2.4291),
    "ibmq_athens": (32768, 2.662598),
    "ibm_kingston_q0_q1": (16000, 1.051),
}
EXAMPLE = Path(__file__).parents[3] / "examples" / "pironio2010.csv"


@pytest.mark.parametrize("name", PUBLISHED)
def test_published_tables_give_their_trials_and_chsh_value(cli, shared_data, name):
    seen = cli("inspect", shared_data / "counts" / f"{name}.csv", "--json").json
    assert (seen["trials"], round(seen["chsh"], 6)) == PUBLISHED[name]


@pytest.mark.parametrize("name", ["rigetti_aspen_m3", "ibmq_athens", "ibm_kingston_q0_q1"])
def test_files_as_their_owners_saved_them_give_the_clean_table(shared_data, name):
    clean = np.loadtxt(shared_data / "counts" / f"{name}.csv", delimiter=",", skiprows=1)[:, 4]
    assert inspect((shared_data / "raw").glob(name[:7] + "*")).counts.counts == tuple(clean)


def test_rigettis_batches_and_signalling_are_seen(shared_data):
    seen = inspect((shared_data / "raw").glob("rigetti*"))
    assert "batches" in seen.settings.pattern
    assert 4.5 < seen.signalling.sigmas < 5


def test_the_example_gives_the_published_value_and_error(cli):
    assert "2.414525 ± 0.058" in cli("inspect", EXAMPLE).out


def test_the_signalling_test_is_the_likelihood_ratio_test(save):
    counts = np.full((2, 2, 2, 2), 500)
    counts[1, 0, 0, :] = 600
    peer = chi2_contingency(counts[1].sum(axis=2), correction=False, lambda_="log-likelihood")
    seen = inspect(save(str(counts.ravel().tolist()))).signalling
    assert (seen.marginal, seen.p_value) == ("a at x = 1", pytest.approx(4 * peer.pvalue))


@pytest.mark.parametrize("name", bell.CLASSES[1:])
def test_a_noisy_relabelled_device_is_nearest_to_its_own_class(save, name):
    table = bell.Relabelling(1, 0, (0, 1), (1, 1)).apply(
        simulator.ideal(name).with_visibility(0.998).behaviour
    )
    nearest = inspect(save(str(np.rint(1e6 * table.array).tolist()))).nearest_class
    assert (nearest.name, nearest.zero_tolerance) == (name, pytest.approx(0.0005, abs=2e-6))


@pytest.mark.parametrize("seed", range(5))
def test_a_steady_device_with_random_settings_raises_no_flag(save, bell_test, seed):
    seen = inspect(save(bell_test(20_000, seed=seed))).to_dict()
    flags = seen["drift"]["detected"], seen["signalling"]["detected"], seen["settings"]["biased"]
    assert seen["settings"]["random"]
    assert not any(flags)


def test_a_steady_bias_is_told_from_a_pattern(save, bell_test):
    settings = inspect(save(bell_test(200_000, bias=0.05))).settings
    assert (settings.random, settings.biased, settings.bias) == (True, True, pytest.approx(0.05, abs=0.004))


def test_drift_is_found_where_it_happens(save, bell_test):
    drift = inspect(save(np.vstack([bell_test(30_000), bell_test(10_000, seed=1, win=0.8)]))).drift
    assert (drift.share, drift.p_value < 1e-9) == (0.75, True)
    assert [drift.chsh_before, drift.chsh_after] == pytest.approx([8 * 0.84 - 4, 8 * 0.8 - 4], abs=0.08)


def test_a_bad_file_exits_2_with_only_an_error(cli, save):
    finished = cli("inspect", save("x,y,a,b\n0,0,5,1\n"), "--json")
    assert (finished.status, list(finished.json)) == (2, ["error"])


def test_the_published_loophole_free_tests_give_no_more_than_their_due(cli, shared_data):
    def p_value(name):
        return cli("inspect", shared_data / "counts" / f"{name}.csv", "--json").json["local_realism_p"]

    assert p_value("nist2015") < 1e-3
    assert p_value("delft2015") >= 0.039


def test_declared_settings_sharpen_the_p_value_and_false_ones_void_it(cli, save, bell_test):
    record = save(bell_test(5000, bias=0.2))
    unknown, declared = (
        cli("inspect", record, *flags, "--json").json for flags in ([], ["--settings", "0.7,0.7"])
    )
    assert declared["local_realism_p"] < unknown["local_realism_p"] < 1e-6
    assert "--settings" in cli("inspect", record).words
    assert (len(unknown["warnings"]), declared["warnings"]) == (1, [])
    assert inspect(record, settings=(0.5, 0.5)).local_realism_p == 1


@pytest.mark.parametrize("order", [np.arange(4000) % 4, np.arange(4000) // 1000])
def test_predictable_settings_are_no_evidence_against_local_realism(save, as_csv, order):
    x, y = order // 2, order % 2
    seen = inspect(save(as_csv(np.column_stack([x, y, 0 * x, x & y]))))
    assert (seen.chsh, seen.local_realism_p) == (4, 1)
    assert "predict" in seen.no_evidence
