import math

import pytest
import qutip

from zerobell import InputError
from zerobell.bell import Inputs, Kind
from zerobell.simulator import QuantumDevice, TableDevice, burst, classical, ideal, part_time
from zerobell.studies.adversaries._entropy import round_entropy

FIRST = Inputs(0, 0)


def h2(p):
    return -p * math.log2(p) - (1 - p) * math.log2(1 - p)


TSIRELSON = h2((2 + math.sqrt(2)) / 4)


@pytest.mark.parametrize(("kind", "bits"), [("local", 1), ("global", 1 + TSIRELSON), ("blind", TSIRELSON)])
def test_a_pure_state_leaves_the_shannon_entropy_of_its_outputs(kind, bits):
    assert round_entropy(ideal("chsh"), Kind(kind), FIRST) == pytest.approx(bits)


def test_a_dephased_pair_leaves_the_entropy_of_pironios_attack():
    assert round_entropy(ideal("chsh").with_noise(dephasing=(0.4, 0)), Kind.LOCAL, FIRST) == pytest.approx(
        1 - h2(0.2)
    )


@pytest.mark.parametrize("kind", Kind)
def test_white_noise_leaves_nothing_because_eve_purifies_it(kind):
    assert round_entropy(ideal("2a").with_visibility(0), kind, FIRST) == pytest.approx(0, abs=1e-12)


def test_a_complex_state_counts_as_fully_as_a_real_one():
    state = qutip.tensor((qutip.basis(2, 0) + 1j * qutip.basis(2, 1)).unit(), qutip.basis(2, 0))
    axes = [qutip.sigmay(), qutip.sigmax()]
    device = QuantumDevice(state, axes, axes)
    assert [round_entropy(device, Kind.LOCAL, Inputs(x, 0)) for x in (0, 1)] == pytest.approx(
        [0, 1], abs=1e-12
    )


@pytest.mark.parametrize("pattern", [part_time, burst])
def test_classical_rounds_leave_nothing(pattern):
    device = pattern(ideal("wbc"), classical("0101"), share=0.255)
    assert round_entropy(device, Kind.GLOBAL, FIRST) == pytest.approx(2 * 0.745)


def test_a_bare_table_has_no_entropy_of_its_own():
    with pytest.raises(InputError, match="does not say what Eve holds"):
        round_entropy(TableDevice(ideal("chsh").behaviour), Kind.GLOBAL, FIRST)
