import math
import subprocess
import sys

import pytest
import qutip
from qutip import basis, qeye, sigmax, sigmay, sigmaz

from zerobell import InputError
from zerobell.bell import CELLS
from zerobell.simulator import MixedDevice, QuantumDevice, TableDevice, classical, ideal

SINGLET = qutip.bell_state("11")
AXES = [sigmaz(), sigmax()]
UP, DOWN = basis(2, 0).proj(), basis(2, 1).proj()


def test_complex_measurements_reach_tsirelsons_bound():
    x, y = sigmax(), sigmay()
    device = QuantumDevice(SINGLET, [x, y], [(x + y) / math.sqrt(2), (x - y) / math.sqrt(2)])
    assert device.behaviour.chsh == pytest.approx(2 * math.sqrt(2))


def test_a_qutrit_takes_effects_and_white_noise_but_no_qubit_channel():
    state = (basis([3, 2], [0, 0]) + basis([3, 2], [2, 1])).unit()
    effects = (qutip.qdiags([1, 1, 0.2], 0), qutip.qdiags([0, 0, 0.8], 0))
    device = QuantumDevice(state, [effects, effects], AXES)
    assert device.behaviour.table[:4] == pytest.approx([0.5, 0.1, 0, 0.4])
    assert device.with_visibility(0).behaviour.table[:4] == pytest.approx(
        [2.2 / 6, 2.2 / 6, 0.8 / 6, 0.8 / 6]
    )
    assert device.with_noise(damping=(0, 1)).behaviour.table[:4] == pytest.approx([0.6, 0, 0.4, 0])
    with pytest.raises(InputError, match="Alice's system has dimension 3"):
        device.with_noise(damping=0.1)


@pytest.mark.parametrize(
    ("state", "reason"),
    [
        (2 * SINGLET, "trace 1, and has 4"),
        (qutip.partial_transpose(SINGLET.proj(), [0, 1]), "positive, and has the eigenvalue -0.5"),
        (SINGLET.proj() + qutip.tensor(UP, qutip.sigmap()), "Hermitian"),
        (basis(4, 0), "two parts"),
        (SINGLET.dag(), "square QuTiP operator"),
        (SINGLET.full(), "square QuTiP operator"),
        (SINGLET * math.nan, "finite"),
    ],
)
def test_an_unphysical_state_is_refused_with_the_reason(state, reason):
    with pytest.raises(InputError, match=reason):
        QuantumDevice(state, AXES, AXES)


@pytest.mark.parametrize(
    ("bob", "reason"),
    [
        ([sigmaz()], "Bob must have a list of two measurements"),
        ([sigmaz(), sigmaz() + sigmax()], "input 1 must have eigenvalues from -1 to 1"),
        ([qutip.sigmap(), sigmaz()], "input 0 must be Hermitian"),
        ([qutip.tensor(AXES), sigmaz()], "that party's system alone"),
        ([(UP, UP), sigmaz()], "sum to the identity"),
        ([(2 * UP, qeye(2) - 2 * UP), sigmaz()], "positive effects"),
        ([(UP, DOWN / 2, DOWN / 2), sigmaz()], "two outcomes"),
    ],
)
def test_an_unphysical_measurement_is_refused_with_the_reason(bob, reason):
    with pytest.raises(InputError, match=reason):
        QuantumDevice(SINGLET, AXES, bob)


@pytest.mark.parametrize(
    ("table", "reason"),
    [
        ([cell.a == cell.y and cell.b == 0 for cell in CELLS], "must not signal"),
        ([cell.a == 0 and cell.b == cell.x for cell in CELLS], "must not signal"),
        ([cell.wins / 2 for cell in CELLS], "Tsirelson"),
    ],
)
def test_an_unphysical_table_is_refused_with_the_reason(table, reason):
    with pytest.raises(InputError, match=reason):
        TableDevice(table)


def test_a_table_has_no_qubit_to_dephase():
    with pytest.raises(InputError, match="`dephasing` acts on a qubit"):
        TableDevice(ideal("chsh").behaviour).with_noise(dephasing=0.1)


@pytest.mark.parametrize("shares", [[0.5, 0.6], [1.5, -0.5], [1], [math.nan, 1]])
def test_the_shares_of_a_mixture_must_be_a_distribution(shares):
    with pytest.raises(InputError, match="2 shares"):
        MixedDevice([classical("0000"), classical("1111")], shares)


def test_a_table_device_does_not_load_qutip():
    code = (
        "import sys, zerobell.simulator as s; s.classical('0011').with_visibility(0.5); print(*sys.modules)"
    )
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert "zerobell.simulator" in loaded.split()
    assert "qutip" not in loaded.split()
