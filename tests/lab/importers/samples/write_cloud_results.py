"""Write the cloud samples of this folder with their libraries' own writers.

Needs qiskit, qiskit-ibm-runtime, amazon-braket-sdk, cirq-core and xlwt, which the tests do not.
Every sample holds the shots of COUNTS, with Alice on the first qubit.
"""

import json
from pathlib import Path

import cirq
import numpy as np
import xlwt
from braket.ir.openqasm import Program
from braket.task_result import AdditionalMetadata, GateModelTaskResult, TaskMetadata
from braket.tasks import GateModelQuantumTaskResult
from qiskit.primitives import BitArray, DataBin, PrimitiveResult, SamplerPubResult
from qiskit_ibm_runtime import RuntimeEncoder

COUNTS = [[21, 4, 2, 23], [20, 5, 3, 22], [19, 6, 1, 24], [4, 20, 23, 3]]
SHOTS = [np.repeat([[0, 0], [0, 1], [1, 0], [1, 1]], row, axis=0).astype(bool) for row in COUNTS]
AMONG_TEN = [np.insert(shots, [0] * 3 + [1] * 5, True, axis=1) for shots in SHOTS]
"""Alice on qubit 3 and Bob on qubit 9."""


def bits(shots):
    return BitArray.from_bool_array(shots, order="little")


def sampler(*bins):
    return PrimitiveResult([SamplerPubResult(data) for data in bins])


def braket(qubits, **measured):
    metadata = TaskMetadata(id="task", shots=50, deviceId="simulator")
    action = AdditionalMetadata(action=Program(source="OPENQASM 3;"))
    return GateModelTaskResult(
        measuredQubits=qubits, taskMetadata=metadata, additionalMetadata=action, **measured
    )


IBM = {
    "ibm_pubs": sampler(*(DataBin(meas=bits(shots)) for shots in SHOTS)),
    "ibm_sweep": sampler(DataBin(meas=bits(np.reshape(SHOTS, (2, 2, -1, 2))), shape=(2, 2))),
    "ibm_registers": sampler(*(DataBin(alice=bits(s[:, :1]), bob=bits(s[:, 1:])) for s in SHOTS)),
    "ibm_ten_qubits": sampler(*(DataBin(meas=bits(shots)) for shots in AMONG_TEN)),
}
BRAKET = {
    "braket_shots": [braket([0, 1], measurements=shots.astype(int).tolist()) for shots in SHOTS],
    "braket_probabilities": [
        braket([4, 7], measurementProbabilities={f"{ab:02b}": n / 50 for ab, n in enumerate(row)})
        for row in COUNTS
    ],
}
CIRQ = {
    "cirq_one_key": [cirq.ResultDict(measurements={"m": shots.astype(np.int8)}) for shots in SHOTS],
    "cirq_two_keys": [cirq.ResultDict(measurements={"a": s[:, :1], "b": s[:, 1:]}) for s in SHOTS],
}
OBJECTS = {
    **IBM,
    **CIRQ,
    **{name: [GateModelQuantumTaskResult.from_object(task) for task in BRAKET[name]] for name in BRAKET},
}


def write(folder):
    for name, result in IBM.items():
        (folder / f"{name}.json").write_text(json.dumps(result, cls=RuntimeEncoder))
    for name, tasks in BRAKET.items():
        (folder / f"{name}.json").write_text("\n".join(task.json(exclude_none=True) for task in tasks))
    for name, results in CIRQ.items():
        (folder / f"{name}.json").write_text(cirq.to_json(results, indent=None))
        (folder / f"{name}.txt").write_text("".join(f"{result}\n" for result in results))
    histograms = [result.histogram(key="m") for result in CIRQ["cirq_one_key"]]
    (folder / "cirq_histograms.txt").write_text("\n".join(map(repr, histograms)))
    book = xlwt.Workbook()
    sheet = book.add_sheet("counts")
    table = [["x", "y", "n00", "n01", "n10", "n11"], *([s // 2, s % 2, *COUNTS[s]] for s in range(4))]
    for row, values in enumerate(table):
        for column, value in enumerate(values):
            sheet.write(row, column, value)
    book.save(folder / "excel_97.xls")


if __name__ == "__main__":
    write(Path(__file__).parent)
