import json
import shutil

import numpy as np
import pytest

from zerobell import RefusalError, lab, protocol, simulator
from zerobell.protocol.files._checksums import with_checksums


@pytest.fixture
def folder(spot_run, tmp_path):
    return shutil.copytree(spot_run.folder, tmp_path / "result")


def edit(folder, name, change, *, reseal):
    """Change a stored file. Resealing recomputes the checksums, as a careful forger would."""
    document = json.loads((folder / name).read_text())
    change(document)
    (folder / name).write_text(json.dumps(document))
    if reseal:
        stored = json.loads((folder / "result.json").read_text())
        files = {path.name: path for path in folder.iterdir()}
        (folder / "result.json").write_text(json.dumps(with_checksums(stored, files)))


def adding(key, amount):
    return lambda document: document.update({key: np.add(document[key], amount).tolist()})


def swap_equal_cells(stored):
    """Cells 00 and 11 of a setting both win or both lose, so no abort test can tell."""
    adding("counts", [1, 0, 0, -1] + [0] * 12)(stored)


def as_first_version_with_no_assumptions(stored):
    for key in ("length", "score", "beta", "date"):
        del stored[key]
    stored.update(version=1, assumptions=[])


def test_an_untouched_result_holds_up_and_says_how_far_it_was_checked(cli, spot_run):
    for record, deep in (
        ([], False),
        (["--record", spot_run.binary], True),
        (["--record", spot_run.csv], True),
    ):
        finished = cli("verify", spot_run.folder, *record, "--json")
        assert (finished.status, finished.json["valid"], finished.json["bits_checked"]) == (0, True, deep)


def test_a_faithful_abort_holds_up(spot_run, tmp_path):
    protocol.run(spot_run.plan, simulator.classical("0011"), seed=1, transcript=tmp_path / "t").save(tmp_path)
    checked = lab.recheck(tmp_path, tmp_path / "t")
    assert (checked.result.accepted, checked.record_checked, checked.bits_checked) == (False, True, False)
    edit(tmp_path, "result.json", lambda stored: stored.update(accepted=True), reseal=True)
    with pytest.raises(RefusalError, match="accepted"):
        lab.recheck(tmp_path)


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("result.json", adding("counts", [1] + [0] * 15)),
        ("result.json", lambda stored: stored["counts"].append(stored["counts"].pop(0))),
        ("result.json", lambda stored: stored.pop("counts")),
        ("result.json", lambda stored: stored.update(accepted=False)),
        ("result.json", lambda stored: stored["tests"].pop()),
        ("result.json", lambda stored: adding("margin", 1)(stored["tests"][0])),
        ("result.json", adding("output_bits", 1)),
        ("result.json", adding("net_bits", 1)),
        ("result.json", adding("hash_seed_bits", -1)),
        ("result.json", adding("hashed_bits", 1)),
        ("result.json", lambda stored: stored.update(input_bits=0, net_bits=stored["output_bits"])),
        ("result.json", lambda stored: stored.update(warnings=[])),
        ("result.json", as_first_version_with_no_assumptions),
        ("plan.json", adding("output_bits", 8)),
        ("plan.json", adding("rounds", 1)),
        ("plan.json", adding("gamma", 0.1)),
        ("plan.json", lambda plan: plan.update(soundness=1e-30)),
        ("plan.json", lambda plan: plan.pop("certificate")),
    ],
)
def test_a_claim_that_does_not_follow_fails_even_with_fresh_checksums(cli, folder, name, change):
    edit(folder, name, change, reseal=True)
    finished = cli("verify", folder, "--json")
    assert (finished.status, finished.json["valid"]) == (1, False)


def test_a_version_that_is_no_number_is_bad_input(cli, folder):
    edit(folder, "result.json", lambda stored: stored.update(version=True), reseal=True)
    finished = cli("verify", folder)
    assert (finished.status, "whole number" in finished.words) == (2, True)


def test_counts_that_no_test_can_tell_apart_fail_by_checksum_or_else_by_the_record(folder, spot_run):
    edit(folder, "result.json", swap_equal_cells, reseal=False)
    with pytest.raises(RefusalError, match="checksum"):
        lab.recheck(folder)
    edit(folder, "result.json", swap_equal_cells, reseal=True)
    with pytest.raises(RefusalError, match="not those of the record"):
        lab.recheck(folder, spot_run.binary)


@pytest.mark.parametrize("name", ["output.bin", "hash-seed.bin"])
@pytest.mark.parametrize("change", [lambda old: bytes([old[0] ^ 1]) + old[1:], lambda old: old + b"\0", None])
def test_changed_or_missing_bits_fail_against_the_record(folder, spot_run, name, change):
    if change:
        (folder / name).write_bytes(change((folder / name).read_bytes()))
    else:
        (folder / name).unlink()
    with pytest.raises(RefusalError, match=name):
        lab.recheck(folder, spot_run.binary)


def test_a_record_with_the_same_counts_but_other_outcomes_fails(spot_run, save):
    lines = spot_run.csv.read_text().splitlines()
    lines[2:52] = sorted(lines[2:52])
    with pytest.raises(RefusalError, match="not what the record"):
        lab.recheck(spot_run.folder, save("\n".join(lines)))


def test_a_published_copy_without_its_bits_holds_up(cli, folder):
    (folder / "output.bin").unlink()
    finished = cli("verify", folder)
    assert (finished.status, "not in this folder" in finished.out) == (0, True)


def test_a_folder_with_no_result_is_bad_input(cli, tmp_path):
    assert cli("verify", tmp_path).status == 2
