import math
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
import qutip
from scipy.sparse.linalg import expm_multiply

from zerobell import InputError
from zerobell.bell import Cell
from zerobell.simulator import PhotonPairs, Setup, Strategy, load_setup, save_setup
from zerobell.studies import choose_device

LEVELS = 9
STRATEGY = Strategy(np.array([5, 1, -2, 3]) / math.sqrt(39), [0.3, 1.9, -0.8, 2.5], "0110")


def evolved(generator, ket):
    return expm_multiply((generator - generator.dag()).to("csr").data_as("csr_matrix"), ket)


def photon_numbers(squeezing, angles):
    """Return the law of the photons at outputs 0 and 1 of Alice's analyser and of Bob's, for one mode."""
    a0, a1, b0, b1 = (qutip.expand_operator(qutip.destroy(LEVELS), [LEVELS] * 4, k) for k in range(4))
    pairs = sum(
        c * a.dag() * b.dag() for c, (a, b) in zip(STRATEGY.state, product((a0, a1), (b0, b1)), strict=True)
    )
    light = evolved(squeezing * pairs, qutip.basis([LEVELS] * 4).full())
    turned = evolved(angles[0] / 2 * a0.dag() * a1 + angles[1] / 2 * b0.dag() * b1, light)
    return np.abs(turned.reshape([LEVELS] * 4)) ** 2


def patterns(efficiency, stray):
    """Return P(which of a party's two detectors fire | the photons that are meant for each)."""
    chances = np.zeros((LEVELS, LEVELS, 4))
    for numbers in product(range(LEVELS), repeat=2):
        fired = np.eye(4)[0]
        for meant in [0] * numbers[0] + [1] * numbers[1]:
            fate = np.zeros(4)
            fate[[0, 1 << meant, 2 >> meant]] = 1 - efficiency, efficiency * (1 - stray), efficiency * stray
            fired = either(fired, fate)
        chances[numbers] = fired
    return chances


def either(first, second):
    """Return the law of the detectors that fire for one or other of two causes. A pattern is a bit mask."""
    joined = np.zeros(len(first))
    for i, j in product(range(len(first)), repeat=2):
        joined[i | j] += first[i] * second[j]
    return joined


def fock_table(source):
    """Return a source's table from its state in a truncated Fock space, photon by photon."""
    noise, table = source.noise, np.zeros((2, 2, 2, 2))
    alice, bob = map(patterns, noise.pair("efficiency"), noise.pair("readout_error"))
    dark = [np.kron([1 - p, p], [1 - p, p]) for p in noise.pair("dark_counts")]

    def output(fired, fixed):
        watched = 1 << 1 - fixed
        return fixed ^ (fired == watched if source.detectors == 2 else bool(fired & watched))

    for x, y in product((0, 1), repeat=2):
        angles = np.add([STRATEGY.angles[x], STRATEGY.angles[2 + y]], noise.pair("misalignment"))
        one_mode = np.einsum("ijkl,ija,klb->ab", photon_numbers(source.squeezing, angles), alice, bob)
        fired = np.kron(*dark)
        for _ in range(source.modes):
            fired = either(fired, one_mode.ravel())
        for (a, b), chance in np.ndenumerate(fired.reshape(4, 4)):
            table[x, y, output(a, int(source.no_click[x])), output(b, int(source.no_click[2 + y]))] += chance
    return table.ravel()


@pytest.mark.parametrize(("modes", "detectors"), [(1, 1), (1, 2), (3, 1), (3, 2)])
def test_the_table_is_qutips_in_a_truncated_fock_space(modes, detectors):
    source = PhotonPairs(STRATEGY, squeezing=0.4, modes=modes, detectors=detectors).with_noise(
        efficiency=(0.8, 0.65), dark_counts=(0.01, 0.03), misalignment=(0.2, -0.1), readout_error=(0.02, 0.05)
    )
    assert source.behaviour.table == pytest.approx(fock_table(source), abs=1e-7)


def test_a_faint_source_is_the_qubits_diluted_with_darkness():
    noise = {
        "visibility": 0.9,
        "depolarising": (0.1, 0.2),
        "dephasing": (0.3, 0.1),
        "damping": (0.05, 0.25),
        "misalignment": (0.4, -0.2),
        "efficiency": (0.9, 0.7),
    }
    qubits, faint = STRATEGY.device.with_noise(**noise), PhotonPairs(STRATEGY, mean_pairs=1e-7, modes=5)
    darkness = STRATEGY.device.with_noise(efficiency=0).behaviour.array
    seen = (faint.with_noise(**noise).behaviour.array - darkness) / 1e-7
    assert seen == pytest.approx(qubits.behaviour.array - darkness, abs=1e-6)


@pytest.mark.parametrize(("modes", "dark"), [(1, 1 / (1 + 0.6 * 0.5)), (10**9, math.exp(-0.6 * 0.5))])
def test_one_mode_is_thermal_and_many_are_poissonian(modes, dark):
    source = PhotonPairs(Strategy([0, 0, 0, 1], [0] * 4, "0000"), mean_pairs=0.5, modes=modes)
    table = source.with_noise(efficiency=0.6).behaviour.table
    assert table[0] + table[1] == pytest.approx(dark)


@pytest.mark.parametrize("mean_pairs", [0, 1e-12, 0.3, 100])
def test_the_two_ways_to_give_the_pump_agree(mean_pairs):
    source = PhotonPairs(STRATEGY, mean_pairs=mean_pairs, modes=3)
    again = PhotonPairs(STRATEGY, squeezing=source.pump[0], modes=3)
    assert again.pump[1] == pytest.approx(mean_pairs, rel=1e-12)
    assert again.behaviour.signalling < 1e-12


def test_the_printed_polarisers_obey_malus_law():
    source = PhotonPairs(STRATEGY, mean_pairs=1e-8)
    passed = [[math.cos(angle), math.sin(angle)] for angle in np.radians(source.polarisers)]
    clicks = [1 - int(fixed) for fixed in source.no_click]
    for x, y in product((0, 1), repeat=2):
        both = source.behaviour.table[Cell(x, y, clicks[x], clicks[2 + y]).position]
        amplitude = np.kron(passed[x], passed[2 + y]) @ STRATEGY.state
        assert both / 1e-8 == pytest.approx(amplitude**2, abs=1e-6)


def test_photon_pairs_drift_and_come_back_from_a_device_file(tmp_path):
    setup = Setup(
        source="spdc", strategy=STRATEGY, modes=4, detectors=2, mean_pairs=0.2, efficiency=0.9, drift=(0.2, 0)
    )
    save_setup(setup, tmp_path / "bench.toml")
    assert load_setup(tmp_path / "bench.toml") == setup
    last = choose_device(setup).device.stretches[-1]
    steady = choose_device(replace(setup, drift=None, misalignment=(0.2 * 63 / 64, 0))).device
    assert last.behaviour.table == pytest.approx(steady.behaviour.table)


def test_a_new_pump_replaces_the_old_in_either_form():
    setup = Setup(source="spdc", squeezing=0.1).varied("mean_pairs", 0.3)
    assert setup == Setup(source="spdc", mean_pairs=0.3)


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({"modes": 2}, "`modes` belongs to a photon-pair source"),
        ({"source": "laser"}, "`source` must be one of qubits, spdc"),
        ({"source": "spdc", "modes": 1.5}, "`modes` must be a whole number"),
        ({"source": "spdc", "detectors": 3}, "`detectors` must be 1 or 2"),
        ({"source": "spdc", "mean_pairs": math.nan}, "`mean_pairs` must lie"),
        ({"source": "spdc", "mean_pairs": 1, "squeezing": 1}, "both set the pump"),
        ({"optimise_for": "speed"}, "`optimise_for` must be one of bits, value"),
        ({"optimise_for": "bits", "strategy": STRATEGY}, "`optimise_for` chooses the state"),
    ],
)
def test_a_set_up_that_makes_no_sense_is_refused(fields, reason):
    with pytest.raises(InputError, match=reason):
        Setup(**fields)
