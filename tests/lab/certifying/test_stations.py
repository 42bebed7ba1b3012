import json
import re
from itertools import accumulate

import numpy as np
import pytest

from zerobell import InputError, RefusalError, lab, simulator

N = 30_000
LOOSE = {"soundness": 1e-6}
RECORD = [("channel", "u1"), ("time", "<u8"), ("unused", "<u2")]


@pytest.fixture(scope="module")
def files(bell_test, tmp_path_factory):
    taggers = simulator.Taggers(jitter=1e-9, clock_offset=3e-5, clock_drift=1e-4, missed_syncs=0.01)
    return taggers.write(bell_test(N), tmp_path_factory.mktemp("tags"), seed=1)


def test_tags_give_the_bits_of_their_rounds_and_show_nothing_more(fits, files, bell_test, seed, tmp_path):
    plain = lab.certify(bell_test(N), hash_seed=seed, **LOOSE)
    result = lab.certify(lab.Stations(*files), hash_seed=seed, **LOOSE)
    assert result.output.tobytes() == plain.output.tobytes() != b""
    assert (result.simulated, "can fake a violation" in result.assumptions[-2]) == (True, True)
    others = simulator.Taggers(jitter=1e-9, clock_offset=3e-5).write(bell_test(N), tmp_path)
    assert lab.certify(lab.Stations(*others), hash_seed=seed, **LOOSE).to_dict() == result.to_dict()
    live = (iter(np.array_split(np.fromfile(path, RECORD), 11)) for path in files[:2])
    again = lab.certify(lab.Stations(*live, files[2]), hash_seed=seed, **LOOSE)
    assert again.output.tobytes() == plain.output.tobytes()


def test_verify_redoes_the_reduction_from_the_stored_description(cli, fits, files, tmp_path):
    sides, out = ["--alice", files[0], "--bob", files[1]], tmp_path / "result"
    given = [*sides, "--stations", files[2], "--soundness", 1e-6, "--rounds", 4000, "--out", out]
    assert cli("certify", *given).status == 0
    assert (
        "first_round = 3"
        in json.loads((out / "result.json").read_text())["provenance"]["options"]["stations"]
    )
    assert cli("verify", out, *sides, "--json").json["bits_checked"]
    (other := tmp_path / "other.toml").write_text(files[2].read_text().replace("= 3", "= 2"))
    with pytest.raises(RefusalError, match="another description"):
        lab.recheck(out, lab.Stations(*files[:2], other))
    tags = np.fromfile(files[0], RECORD)
    with pytest.raises(RefusalError, match="not those of the record"):
        lab.recheck(out, lab.Stations(np.delete(tags, np.flatnonzero(tags["channel"] == 0)[999]), files[1]))


def test_blocks_come_from_tags_and_are_checked_against_them(fits, files, tmp_path):
    series = lab.certify_blocks(lab.Stations(*files), tmp_path, bits=512, rounds=6000, **LOOSE)
    assert lab.recheck(tmp_path, lab.Stations(*files[:2])).blocks_in_record == len(series.blocks) > 1


def test_rows_from_two_files_give_the_same_bits(fits, bell_test, seed):
    rows = bell_test(N // 5)
    result = lab.certify(lab.Stations(rows[:, ::2], rows[:, 1::2]), hash_seed=seed, **LOOSE)
    assert result.output.tobytes() == lab.certify(rows, hash_seed=seed, **LOOSE).output.tobytes() != b""


def test_a_wrong_offset_is_pointed_out_and_not_mended(files, tmp_path):
    (other := tmp_path / "other.toml").write_text(files[2].read_text().replace("= 3", "= 4"))
    with pytest.raises(RefusalError, match=r"no violation.*1 round earlier would give S = 2\.7.*can fake"):
        lab.certify(lab.Stations(*files[:2], other))


def test_tags_take_no_option_for_files_and_need_every_key(files):
    with pytest.raises(InputError, match="description alone"):
        lab.certify(lab.Stations(*files), options=lab.ReadOptions(allow_gaps=True))
    with pytest.raises(InputError, match=r"lacks alice\.sync"):
        lab.certify(lab.Stations(*files[:2], {"tick": 1e-9}))


def breaks(result):
    named = re.findall(r"breaks near round ([\d,]+)", str(result.provenance.notes))
    return [int(number.replace(",", "")) for number in named]


def test_a_break_is_named_from_the_published_counts_and_costs_little(fits, bell_test):
    rows, sound = bell_test(2 * N), 36_000
    rows[sound:, 1::2] = np.roll(rows[sound:, 1::2], 1, axis=0)
    result = lab.certify(rows, **LOOSE)
    [named] = breaks(result)
    assert sound <= named < sound + 600
    assert named in accumulate(stretch.rounds for stretch in result.stretches)
    assert result.output_bits > 0.85 * lab.certify(rows[:sound], **LOOSE).output_bits


@pytest.mark.parametrize(
    ("wins", "places"), [([0.84] * 2, []), ([0.84, 0.78], []), ([0.84, 0.6, 0.84, 0.5], [1, 3])]
)
def test_only_a_lost_violation_is_a_break(fits, bell_test, wins, places):
    result = lab.certify(np.vstack([bell_test(N, seed=k, win=win) for k, win in enumerate(wins)]), **LOOSE)
    assert breaks(result) == pytest.approx([N * place for place in places], abs=1000)
