"""The samples come from the libraries' own writers: see samples/write_cloud_results.py."""

import base64
import json
import runpy
import zlib
from pathlib import Path

import pytest

from zerobell import InputError
from zerobell.lab import ReadOptions, inspect, read_counts

SAMPLES = Path(__file__).parent / "samples"
COUNTS = (21, 4, 2, 23, 20, 5, 3, 22, 19, 6, 1, 24, 4, 20, 23, 3)
QISKIT = [dict(zip(("00", "10", "01", "11"), COUNTS[s : s + 4], strict=True)) for s in (0, 4, 8, 12)]
NEEDS = {"ibm_ten_qubits": {"qubits": "3,9"}, "cirq_histograms": {"bit_order": "ab"}}


@pytest.mark.parametrize("path", sorted(SAMPLES.glob("*_*.[jt]*")), ids=lambda path: path.name)
def test_a_download_or_a_printout_gives_its_shots(path):
    assert read_counts(path, options=ReadOptions(**NEEDS.get(path.stem, {}))).counts == COUNTS


def test_result_objects_give_their_shots():
    for library in ("qiskit_ibm_runtime", "braket", "cirq", "xlwt"):
        pytest.importorskip(library)
    for name, result in runpy.run_path(str(SAMPLES / "write_cloud_results.py"))["OBJECTS"].items():
        assert read_counts(result, options=ReadOptions(**NEEDS.get(name, {}))).counts == COUNTS


def test_each_braket_task_may_have_its_own_file(follow, save):
    paths = [save(task, "results.json") for task in (SAMPLES / "braket_shots.json").read_text().splitlines()]
    assert tuple(follow(*paths, flag="--setting-order")["counts"]) == COUNTS


def test_qubits_go_by_their_names_where_the_file_has_them():
    path = SAMPLES / "braket_probabilities.json"
    assert read_counts(path, options=ReadOptions(qubits=(7, 4))).counts[:4] == (21, 2, 4, 23)
    with pytest.raises(InputError, match="It has '4,7'"):
        read_counts(path, options=ReadOptions(qubits="0,1"))


def test_a_wide_register_needs_the_qubits(follow):
    assert follow(SAMPLES / "ibm_ten_qubits.json", flag="--qubits")["counts"][:4] == [0, 0, 0, 50]
    with pytest.raises(InputError, match="no bit for each"):
        read_counts(SAMPLES / "ibm_ten_qubits.json", options=ReadOptions(qubits="3,10"))


def test_more_than_four_circuits_are_chosen_from_or_pooled_with_a_note(follow, save):
    path = save(repr(QISKIT + [{"00": 1}] * 4))
    assert tuple(follow(path, flag="--circuits")["counts"]) == COUNTS
    pooled = follow(path, flag="--setting-order")
    assert (pooled["trials"], "pooled" in " ".join(pooled["notes"])) == (204, True)
    assert read_counts(path, options=ReadOptions(circuits=range(4, 8))).trials == 4
    with pytest.raises(InputError, match="has 0 to 7"):
        read_counts(path, options=ReadOptions(circuits="5-8"))


def test_a_setting_that_is_named_twice_is_chosen_from_or_added(follow, save):
    path = save("".join(f"A{s // 2}B{s % 2}: {QISKIT[s]}\n" for s in [0, 1, 2, 3, 0]))
    assert follow(path, flag="--add-repeats", value=True)["trials"] == 250
    assert follow(path, flag="--circuits", value="1-4")["trials"] == 200


@pytest.mark.parametrize(
    "form",
    [
        "Circuit A{x}B{y}\ncounts: {counts}\n",
        "Job 10 done.\nSetting x={x}, y={y} (50 shots): {counts}, E = 0.7\n",
        "a{x}b{y} = {counts}\n",
        "# setting {x}{y}\n{counts}\n",
        "{counts}  # a{p} b{q}\n",
        "[INFO] Counts for A{p}B{q}: Counter({counts})\n",
    ],
)
def test_a_printout_gives_its_settings_by_its_labels_in_any_order(save, form):
    lines = [
        form.format(x=x, y=y, p="'" * x, q="'" * y, counts=QISKIT[2 * x + y])
        for x, y in ((1, 1), (0, 0), (1, 0), (0, 1))
    ]
    assert read_counts(save("".join(lines))).counts == COUNTS


def test_labels_or_shots_may_run_alongside_the_circuits(save):
    probabilities = [{key: n / 50 for key, n in one.items()} for one in QISKIT[::-1]]
    job = {"labels": ["a'b'", "a'b", "ab'", "ab"], "shots": 50, "results": probabilities}
    assert read_counts(job).counts == read_counts(save(json.dumps(job))).counts == COUNTS


def test_probabilities_may_go_by_the_number_that_the_bits_make(follow, save):
    path = save(json.dumps([{int(key, 2): n / 50 for key, n in one.items()} for one in QISKIT]))
    assert tuple(follow(path, flag="--shots", value=50)["counts"]) == COUNTS


@pytest.mark.parametrize(
    "spell", [lambda a, b: [a, float(b)], "q{}-q{}".format, lambda a, b: [f"q{a}", f"q{b}"]]
)
def test_qubits_may_be_named_beside_each_circuit(follow, save, spell):
    pairs = [spell(3, 4)] * 4 + [spell(7, 8)] * 4
    job = [{"pair": pair, "counts": one} for pair, one in zip(pairs, QISKIT + [{"00": 1}] * 4, strict=True)]
    assert tuple(follow(save(json.dumps(job)), flag="--qubits")["counts"]) == COUNTS


def test_shots_may_be_listed_in_hexadecimal():
    shots = [[hex(int(key, 2)) for key, n in one.items() for _ in range(n)] for one in QISKIT]
    job = {"results": [{"data": {"c": {"samples": samples, "num_bits": 2}}} for samples in shots]}
    assert read_counts(job).counts == COUNTS


def test_cirq_may_print_its_outcomes_as_tuples(save):
    cells = [(0, 0), (0, 1), (1, 0), (1, 1)]
    lines = [f"Counter({dict(zip(cells, COUNTS[s : s + 4], strict=True))})\n" for s in (0, 4, 8, 12)]
    assert read_counts(save("".join(lines))).counts == COUNTS


def test_one_of_several_sets_is_chosen_as_advised(follow, save):
    assert follow(save(json.dumps({"run 1": QISKIT, "run 2": QISKIT * 2})), flag="--key")["trials"] == 200


def test_the_counts_of_several_files_are_added_with_a_note(save):
    assert "added up" in " ".join(inspect([save(repr(QISKIT)), save(repr(QISKIT))]).notes)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lambda: b"\x93NUMPY", "not a valid .npy"),
        (lambda: bytes(2**26 + 1), "too large when decompressed"),
        (
            lambda: b"\x93NUMPY\x01\x00\x38\x00{'descr': '|O', 'fortran_order': False, 'shape': (1,)}  ",
            "never loaded",
        ),
    ],
)
def test_what_ibm_packs_is_held_to_the_limits(save, content, message):
    job = json.loads((SAMPLES / "ibm_sweep.json").read_text())
    register = job["__value__"]["pub_results"][0]["__value__"]["data"]["__value__"]["fields"]["meas"]
    register["__value__"]["array"]["__value__"] = base64.b64encode(zlib.compress(content(), 1)).decode()
    with pytest.raises(InputError, match=message):
        read_counts(save(json.dumps(job)))
