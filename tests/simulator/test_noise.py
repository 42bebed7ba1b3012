import math

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from zerobell import InputError
from zerobell.simulator import Noise, Strategy, TableDevice, classical, ideal

# (|00⟩ + |11⟩)/√2, measured in Z and X by both parties: the correlators are ZZ, ZX, XZ and XX.
PAIR = Strategy([0.5**0.5, 0, 0, 0.5**0.5], [0, math.pi / 2] * 2, "0000")


@pytest.mark.parametrize(
    ("noise", "correlators"),
    [
        ({"depolarising": (0.1, 0.2)}, [0.72, 0, 0, 0.72]),
        ({"dephasing": (0.1, 0.2)}, [1, 0, 0, 0.72]),
        ({"damping": (0.19, 0)}, [0.81, 0, 0, 0.9]),
        ({"misalignment": (0.3, 0)}, [math.cos(0.3), math.sin(0.3), -math.sin(0.3), math.cos(0.3)]),
        ({"misalignment": (0, 0.3)}, [math.cos(0.3), -math.sin(0.3), math.sin(0.3), math.cos(0.3)]),
        ({"readout_error": (0.05, 0.1)}, [0.72, 0, 0, 0.72]),
        ({"efficiency": (0.9, 0.8)}, [0.74, 0.02, 0.02, 0.74]),
    ],
)
def test_each_noise_moves_the_correlators_as_its_closed_form_says(noise, correlators):
    assert PAIR.device.with_noise(**noise).behaviour.correlators == pytest.approx(correlators)


@pytest.mark.parametrize(("damping", "outputs"), [((1, 0), [0.5, 0.5, 0, 0]), ((0, 1), [0.5, 0, 0.5, 0])])
def test_damping_takes_the_named_party_to_zero(damping, outputs):
    assert PAIR.device.with_noise(damping=damping).behaviour.table[:4] == pytest.approx(outputs)


def test_a_lost_particle_gives_the_fixed_output_of_its_input():
    blind = Strategy(PAIR.state, PAIR.angles, "0110").device.with_noise(efficiency=0)
    assert blind.behaviour.table == pytest.approx(classical("0110").behaviour.table)


def test_only_a_lone_click_overrides_the_no_click_output():
    device = TableDevice(classical("0011").behaviour, no_click="0000")
    rows = device.with_noise(efficiency=0.6, dark_counts=0.1).behaviour.array[:4].reshape(2, 2)
    # Alice's 1 needs her particle lost and one dark count; Bob's needs his other detector quiet.
    assert rows[1].sum() == pytest.approx(0.4 * 0.9 * 0.1)
    assert rows[:, 1].sum() == pytest.approx((0.6 + 0.4 * 0.1) * 0.9)


def test_the_chsh_device_stops_violating_at_the_garg_mermin_efficiency():
    assert ideal("chsh").with_noise(efficiency=2 * math.sqrt(2) - 2).behaviour.win == pytest.approx(0.75)


share = st.floats(0, 1)
pair = st.tuples(share, share)


@settings(max_examples=25)
@given(visibility=share, readout_error=pair, efficiency=pair, dark_counts=pair)
def test_detector_noise_acts_alike_on_a_state_and_on_its_table(**noise):
    device = ideal("3a")
    table = TableDevice(device.behaviour, device.no_click)
    assert table.with_noise(**noise).behaviour.table == pytest.approx(
        device.with_noise(**noise).behaviour.table
    )


def test_a_second_noise_keeps_the_first():
    device = ideal("2a").with_visibility(0.99).with_noise(efficiency=0.9)
    assert device.noise == Noise(visibility=0.99, efficiency=0.9)


@pytest.mark.parametrize(
    ("noise", "reason"),
    [
        ({"visibility": 1.01}, "`visibility` must lie from 0 to 1. It is 1.01"),
        ({"visibility": (1, 1)}, "`visibility` must be a number"),
        ({"dark_counts": (0, -0.1)}, "`dark_counts` must lie from 0 to 1. It is -0.1"),
        ({"damping": np.nan}, "`damping` must lie"),
        ({"misalignment": 45}, "in radians. It is 45"),
        ({"efficiency": (1, 1, 1)}, "one number, or two"),
        ({"efficiency": "0.9"}, "must be a number"),
    ],
)
def test_an_impossible_noise_is_refused(noise, reason):
    with pytest.raises(InputError, match=reason):
        Noise(**noise)
