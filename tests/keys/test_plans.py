import math
from dataclasses import replace

import numpy as np
import pytest

from zerobell import InputError, keys, protocol, simulator
from zerobell.bell.links import Link
from zerobell.studies.links import choose_link


def results(plan, seeds, link=None):
    pairs = [keys.run(plan, *keys.simulate(plan, link, seed=seed), seed=seed) for seed in seeds]
    assert all(np.array_equal(alice.output, bob.output) for alice, bob in pairs)
    return [alice for alice, _ in pairs]


@pytest.mark.parametrize("name", ["key_plan", "station_plan"])
def test_a_plan_foretells_the_mean_key_and_the_syndrome_of_the_real_decoder(name, request):
    plan = request.getfixturevalue(name)
    found = results(plan, range(9))
    assert min(result.output_bits for result in found) > 0
    assert abs(np.mean([result.output_bits for result in found]) - plan.output_bits) < plan.output_spread
    assert np.mean([r.syndrome_bits for r in found]) == pytest.approx(
        -dict(plan.budget)["Syndrome"], rel=0.03
    )
    assert 1 < np.mean([result.efficiency() for result in found]) < 1.12


def test_a_worse_link_gives_a_shorter_key_and_a_better_one_a_longer(key_plan):
    links = [Link.under_white_noise(chsh=2.7, qber=qber) for qber in (0.008, 0.018, 0.036)]
    found = [results(key_plan, [1], link)[0] for link in links]
    assert found[0].output_bits > found[1].output_bits > found[2].output_bits > 0
    assert found[2].efficiency(links[2]) < 1.2


def test_stations_draw_their_settings_independently_and_alice_flips_as_planned(station_plan):
    alice, bob = keys.simulate(station_plan, seed=1)
    shares = np.bincount(3 * alice.settings + bob.settings) / len(alice)
    assert shares == pytest.approx(np.outer([0.3, 0.7], [0.125, 0.125, 0.75]).ravel(), abs=0.007)
    assert keys.station_settings(station_plan) == pytest.approx((0.7, 0.75), abs=1e-15)
    keyed = (alice.settings == 1) & (bob.settings == 2)
    assert np.mean(bob.outputs[keyed] == 2) == pytest.approx(0.03, abs=0.005)
    alice.outputs[keyed], bob.outputs[keyed] = 0, 1
    result, _ = keys.run(station_plan, alice, bob, seed=1)
    assert result.rounds == keyed.sum() + (bob.settings < 2).sum()
    assert result.public_counts[17] / keyed.sum() == pytest.approx(0.02, abs=0.004)


def test_a_plan_survives_its_file(station_plan, tmp_path):
    station_plan.save(tmp_path / "plan.json")
    loaded = protocol.Plan.load(tmp_path / "plan.json")
    assert loaded.to_dict() == station_plan.to_dict()
    assert loaded.key == station_plan.key


def test_bits_finds_about_the_fewest_rounds(key_plan):
    found = keys.plan(key_plan.link, bits=key_plan.output_bits, soundness=1e-10, nodes=4)
    assert (
        replace(found, rounds=int(0.999 * found.rounds)).output_bits
        < key_plan.output_bits
        <= found.output_bits
    )
    assert found.rounds == pytest.approx(key_plan.rounds, rel=0.05)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"gamma": 1}, "`gamma=1` must go"),
        ({"gamma": 0.1, "settings": "best"}, "Give one of them"),
        ({"settings": (0.25,) * 4}, "of x = 1, and of y = 2"),
        ({"preprocessing": 0.5}, "from 0.001 to below 0.5"),
        ({"soundness": 1e-30}, "at least 1e-24"),
        ({"extractor": "trevisan"}, "only for toeplitz"),
    ],
)
def test_arguments_that_a_key_cannot_have_are_refused(key_plan, arguments, words):
    with pytest.raises(InputError, match=words):
        keys.plan(key_plan.link, rounds=1e5, **arguments)


def test_a_link_past_the_threshold_has_no_plan():
    with pytest.raises(protocol.NothingToCertifyError, match="no number of rounds helps"):
        keys.plan(Link.under_white_noise(chsh=2.2, qber=0.11), rounds=1e9, preprocessing=0)


def test_a_lossy_singlet_has_the_closed_form_at_the_third_setting():
    _, link = choose_link(simulator.Setup(efficiency=(1, 0.9), visibility=0.96))
    assert sorted(link.table) == pytest.approx([0.009, 0.009, 0.05, 0.05, 0.441, 0.441], abs=1e-9)
    assert link.unknown_bits()[-1] == pytest.approx(
        0.1 - 0.9 * (0.02 * math.log2(0.02) + 0.98 * math.log2(0.98))
    )


def test_a_device_file_keeps_the_third_setting(tmp_path):
    choice, link = choose_link(simulator.Setup(efficiency=0.95, key_angle=0.3, key_input=1))
    simulator.save_setup(choice.setup, tmp_path / "device.toml")
    assert choose_link(simulator.load_setup(tmp_path / "device.toml"))[1] == link


def test_a_table_with_rows_for_the_third_setting_is_read_strictly(tmp_path):
    tests = [f"{x},{y},{a},{b},{83 if a ^ b == x & y else 17}" for x, y, a, b in np.ndindex(2, 2, 2, 2)]
    rows = [
        "x,y,a,b,count",
        *tests,
        "0,2,0,0,50",
        "0,2,0,1,50",
        "1,2,0,0,90",
        "1,2,1,1,90",
        "1,2,1,0,10",
        "1,2,0,1,10",
    ]
    (path := tmp_path / "counts.csv").write_text("\n".join(rows))
    link = keys.read_link(path)
    assert (link.x, link.qber, link.behaviour.chsh) == pytest.approx((1, 0.1, 2.64), abs=1e-6)
    for changed, words in (
        ([*rows, rows[1]], "line 24"),
        ([rows[0], "#REF!,0,0,0,83", *rows[2:]], "line 2"),
        ([*rows, "0,1,0,2,5"], "line 24"),
        (rows[:17], "no counts"),
    ):
        path.write_text("\n".join(changed))
        with pytest.raises(InputError, match=words):
            keys.read_link(path)
