from xml.etree import ElementTree

import pytest

from zerobell import simulator
from zerobell.simulator import AdaptiveDevice, MixedDevice, Setup
from zerobell.studies import choose_device

QUBITS = simulator.ideal("2a").with_noise(efficiency=(0.9, 0.95))
DEVICES = [
    QUBITS,
    simulator.classical("0011"),
    MixedDevice([QUBITS, simulator.classical("0011")], [0.5, 0.5]),
    AdaptiveDevice([QUBITS], lambda history: 0),
    choose_device(Setup(source="spdc", drift=0.1)).device,
    choose_device(Setup(source="spdc", modes=1000, efficiency=0.8)).device,
]


@pytest.mark.parametrize("device", DEVICES, ids=lambda device: type(device).__name__)
def test_a_device_has_a_repr_of_one_line_and_a_table_for_a_notebook(device):
    assert len(repr(device)) < 110
    assert "\n" not in repr(device)
    assert f"S = {device.behaviour.chsh:.6g}" in repr(device)
    shown = ElementTree.fromstring(f"<div>{device._repr_html_()}</div>")
    cells = [float(cell.text) for cell in list(shown.iter("td"))[-16:]]
    assert cells == pytest.approx(device.behaviour.table, abs=1e-6)


def test_a_set_up_and_its_noise_show_only_what_was_given():
    setup = Setup(source="spdc", efficiency=(0.9, 0.8))
    assert repr(setup) == "Setup(source='spdc', efficiency=(0.9, 0.8))"
    assert repr(setup.noise) == "Noise(efficiency=(0.9, 0.8))"
