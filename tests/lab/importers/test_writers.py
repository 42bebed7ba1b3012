"""What a library writes, with rows, columns and circuits in any order, comes back as it was."""

import json
from itertools import product

import h5py
import hdf5storage
import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from zerobell import InputError
from zerobell.lab import read_counts
from zerobell.lab.importers import RoundStream

CHANCES = np.array([[339, 25, 5, 131], [326, 35, 24, 115], [248, 6, 73, 173], [134, 105, 235, 26]]) / 2000
CELLS = np.array(list(product((0, 1), repeat=4)))
SEEDS = range(2)


def arrays(frame):
    return {name: column.to_numpy() for name, column in frame.items()}


def by_settings(frame):
    return frame.set_index([name for name in frame if name in "xy"])


def hdf5(path, frame):
    with h5py.File(path, "w", userblock_size=2048) as file:
        file.update(arrays(frame))


WRITERS = {
    "pandas.csv": lambda path, frame: frame.to_csv(path),
    "indexed.csv": lambda path, frame: by_settings(frame).to_csv(path, sep=";"),
    "records.json": lambda path, frame: frame.to_json(path, orient="records"),
    "lines.json": lambda path, frame: frame.to_json(path, orient="records", lines=True),
    "columns.json": lambda path, frame: frame.to_json(path),
    "split.json": lambda path, frame: frame.to_json(path, orient="split"),
    "fixed.h5": lambda path, frame: frame.astype({"y": "i1"}).assign(t=0.5).to_hdf(path, key="df"),
    "indexed.h5": lambda path, frame: by_settings(frame).to_hdf(path, key="df", complevel=3),
    "table.h5": lambda path, frame: frame.assign(by="me").to_hdf(path, key="df", format="table"),
    "indexed_table.h5": lambda path, frame: by_settings(frame).to_hdf(path, key="a/b", format="table"),
    "h5py.h5": hdf5,
    "pyarrow.parquet": lambda path, frame: by_settings(frame).to_parquet(path),
    "openpyxl.xlsx": lambda path, frame: by_settings(frame).to_excel(path, engine="openpyxl"),
    "xlsxwriter.xlsx": lambda path, frame: by_settings(frame).to_excel(path, engine="xlsxwriter"),
    "odfpy.ods": lambda path, frame: by_settings(frame).to_excel(path),
    "numpy.npy": lambda path, frame: np.save(path, frame.to_records(index=False)),
    "numpy.npz": lambda path, frame: np.savez(path, **arrays(frame)),
    "numpy.txt": lambda path, frame: np.savetxt(path, frame, header=" ".join(frame)),
    "scipy.mat": lambda path, frame: savemat(path, arrays(frame) | {"date": "25 December 2026"}),
    "v73.mat": lambda path, frame: hdf5storage.savemat(
        path, {"s": arrays(frame), "date": "25 December 2026"}
    ),
}
MAY_REFUSE = {"columns.json", "split.json"}


def drawn(seed):
    """Rounds, and their 16 counts, which no exchange of parties, settings or outcomes leaves alike."""
    rng = np.random.default_rng(seed)
    cells = rng.permutation(np.r_[0:16, rng.choice(16, 200, p=CHANCES.ravel())])
    return rng, CELLS[cells], tuple(np.bincount(cells))


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("seed", SEEDS)
def test_a_table_and_a_record_come_back_or_are_refused(tmp_path, name, seed):
    rng, rounds, counts = drawn(seed)
    long = pd.DataFrame(CELLS, columns=list("xyab")).assign(count=counts)
    wide = pd.DataFrame(np.c_[CELLS[::4, :2], np.reshape(counts, (4, 4))])
    wide.columns = ["x", "y", "n00", "n01", "n10", "n11"]
    record = pd.DataFrame(rounds, columns=list("xyab"))
    for number, frame in enumerate(
        [*(table.sample(frac=1, random_state=rng) for table in (long, wide)), record]
    ):
        WRITERS[name](path := tmp_path / f"{number}{name}", frame.sample(frac=1, axis=1, random_state=rng))
        try:
            assert read_counts(path).counts == counts
        except InputError:
            if name not in MAY_REFUSE:
                raise
        else:
            if frame is record:
                assert np.array_equal(np.hstack([r.columns() for r in RoundStream(path)])[1:].T, rounds)


def circuits(seed):
    rng, rounds, counts = drawn(seed)
    settings = rng.permutation(CELLS[::4, :2]).tolist()
    return [(x, y, rounds[(rounds[:, :2] == [x, y]).all(axis=1), 2:]) for x, y in settings], counts


@pytest.mark.parametrize("seed", SEEDS)
def test_qiskits_circuits_go_by_their_names_and_registers(save, seed):
    runtime = pytest.importorskip("qiskit_ibm_runtime")
    from qiskit import QuantumCircuit
    from qiskit.primitives import BitArray, DataBin, PrimitiveResult, SamplerPubResult
    from qiskit.result import Result

    job, counts = circuits(seed)
    pubs, experiments = [], []
    for x, y, shots in job:
        bits = [BitArray.from_bool_array(shots[:, [i]]) for i in (0, 1)]
        registers = dict([("alice", bits[0]), ("bob", bits[1])][:: -1 if x else 1])
        pubs.append(SamplerPubResult(DataBin(**registers), {"circuit_metadata": {"y": y, "x": x}}))
        tally = {hex(n): int(k) for n, k in enumerate(np.bincount(shots @ [1, 2]))}
        header = {"name": QuantumCircuit(name=f"chsh_A{x}B{y}").name, "memory_slots": 2}
        experiments.append(
            {"shots": len(shots), "success": True, "data": {"counts": tally}, "header": header}
        )
    said = {"backend_name": "b", "backend_version": "1", "job_id": "j", "success": True}
    old, new = Result.from_dict(said | {"results": experiments}), PrimitiveResult(pubs)
    files = map(save, [json.dumps(new, cls=runtime.RuntimeEncoder), json.dumps(old.to_dict()), str(old)])
    assert [read_counts(data).counts for data in (old, new, *files)] == [counts] * 5


@pytest.mark.parametrize("seed", SEEDS)
def test_the_executors_tensors_come_back_compressed_or_not(save, seed):
    tensor = pytest.importorskip("ibm_quantum_schemas.common.tensor")
    job, counts = circuits(seed)
    for version, model in (("v1.1", tensor.TensorModel), ("v2.0", tensor.CompressedTensorModel)):
        tensors = [
            model.from_numpy(shots == 1).model_dump() for *_, shots in sorted(job, key=lambda c: c[:2])
        ]
        document = {"schema_version": version, "data": [{"results": {"c": one}} for one in tensors]}
        assert read_counts(save(json.dumps(document))).counts == counts


@pytest.mark.parametrize("seed", SEEDS)
def test_cirqs_results_go_by_their_labels_and_keys(save, seed):
    cirq = pytest.importorskip("cirq")
    job, counts = circuits(seed)
    results = {
        f"A{x}B{y}": cirq.ResultDict(measurements={"bob": shots[:, 1:], "alice": shots[:, :1]})
        for x, y, shots in job
    }
    printed = "".join(f"{label}\n{result}\n" for label, result in results.items())
    for data in (results, save(cirq.to_json(results)), save(printed)):
        assert read_counts(data).counts == counts


@pytest.mark.parametrize("seed", SEEDS)
def test_ibms_and_brakets_documents_go_by_the_settings_that_they_name(save, seed):
    job, counts = circuits(seed)
    ibm, braket = [], {}
    for x, y, shots in job:
        bob, alice = ({"samples": list(map(hex, bits)), "num_bits": 1} for bits in shots.T[::-1])
        ibm.append({"data": {"bob": bob, "alice": alice}, "metadata": {"circuit_metadata": {"x": x, "y": y}}})
        said = {"measuredQubits": [0, 1], "taskMetadata": {"shots": len(shots)}}
        braket[f"x{x}y{y}"] = said | {"measurements": shots.astype(str).tolist()}
    assert read_counts(save(json.dumps({"results": ibm}))).counts == read_counts(braket).counts == counts
