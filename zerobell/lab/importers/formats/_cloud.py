"""The results of IBM's Sampler and Executor, of Amazon Braket and of Cirq, as their JSON or as their objects.

Their libraries are never imported, and nothing that a file names is ever built.
"""

import base64
import io
import math
import zlib
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zerobell._errors import InputError
from zerobell.lab.importers.content import CORRELATORS, DEEPEST_NESTING, MOST_CIRCUITS, Array, Circuit
from zerobell.lab.importers.formats._numpy import npy_array
from zerobell.lab.importers.formats._source import FREE_SIZE

Bits = NDArray[Any]
"""A row for each shot, and a column for each qubit from the first."""


def with_circuits(document: object, name: str) -> object:
    """Return a document of plain lists, dictionaries and arrays, with a circuit for each cloud result."""
    try:
        return _Translator(name).plain(document, 0)
    except InputError:
        raise
    except (KeyError, IndexError, TypeError, ValueError, AttributeError, OverflowError, zlib.error) as error:
        raise InputError(
            f"{name} cannot be read as a cloud result ({type(error).__name__}: {error!s:.80}). "
            "Save each circuit's counts as a dictionary."
        ) from error


def is_result(value: object) -> bool:
    """Whether an object is a cloud library's result."""
    return type(value).__module__.partition(".")[0] in ("qiskit", "qiskit_ibm_runtime", "braket", "cirq")


def _circuit(registers: Mapping[str, Bits], order: str, qubits: Any = None) -> Circuit:
    """Count the shots of some registers, as their library would print them."""
    shots = np.hstack(list(registers.values()))
    if shots.ndim != 2 or not np.isin(shots, (0, 1)).all():
        raise ValueError("its shots are not rows of bits")
    digits = np.ascontiguousarray((shots if order == "ab" else shots[:, ::-1]).astype(np.uint8) + ord("0"))
    counts = Counter(digits.view(f"S{shots.shape[1]}").ravel().tolist())
    return Circuit(
        {bits.decode(): count for bits, count in counts.items()},
        order,
        qubits=qubits and tuple(map(str, qubits)),
        registers=tuple(name for name, bits in registers.items() for _ in bits.T) * (len(registers) > 1),
    )


def _bits(packed: NDArray[np.uint8], width: int) -> Bits:
    """The Sampler stores a shot as a big-endian number."""
    return np.unpackbits(packed, axis=-1)[..., ::-1][..., : int(width)]


def _braket(measurements: Any, probabilities: Any, qubits: Any, shots: Any) -> Circuit:
    if measurements is not None:
        return _circuit({"": np.asarray(measurements, float)}, "ab", qubits)
    return Circuit(dict(probabilities), "ab", qubits=qubits and tuple(map(str, qubits)), shots=int(shots))


def _cirq(records: Mapping[str, Bits]) -> Circuit:
    return _circuit({key: bits.reshape(len(bits), -1) for key, bits in records.items()}, "ab")


class _Translator:
    """Walks one document, and keeps count of what it has unpacked."""

    def __init__(self, name: str) -> None:
        self._name, self._room, self._circuits = name, FREE_SIZE, 0

    def plain(self, value: Any, depth: int) -> object:
        if depth > DEEPEST_NESTING:
            raise InputError(f"{self._name} nests too deeply: the limit is {DEEPEST_NESTING} levels.")
        if isinstance(value, str | int | float | None):
            return value
        if isinstance(value, np.ndarray | np.generic):
            return Array.of(value) if value.ndim else value.item()
        found = self._from_json(value) if isinstance(value, Mapping) else self._from_object(value)
        if found is not None:
            return found
        if isinstance(value, Mapping):
            return {str(key): self.plain(item, depth + 1) for key, item in value.items()}
        if hasattr(value, "columns"):
            return {str(name): Array.of(value[name].to_numpy()) for name in value.columns}
        if hasattr(value, "to_numpy"):
            return Array.of(value.to_numpy())
        return [self.plain(item, depth + 1) for item in value] if isinstance(value, list | tuple) else None

    def _from_json(self, value: Mapping[str, Any]) -> object:
        match value:
            case {"field_names": list(names), "fields": dict(fields)}:
                values = {name: fields[name]["__value__"] for name in names if isinstance(fields[name], dict)}
                arrays = {k: v for k, v in values.items() if isinstance(v, dict) and "num_bits" in v}
                return self._sampler(
                    {k: _bits(self._npy(v["array"]), v["num_bits"]) for k, v in arrays.items()}
                )
            case {"schema_version": str(), "data": [{"results": dict()}, *_] as items}:
                compressed = value["schema_version"] >= "v2"
                return [self._sampler(self._tensors(item["results"], compressed)) for item in items]
            case {"samples": list(samples), "num_bits": int(width)}:
                return Circuit(Counter(f"{int(sample, 16):0{min(width, 4096)}b}" for sample in samples))
            case {"measuredQubits": qubits, "taskMetadata": {"shots": shots}}:
                return _braket(
                    value.get("measurements"), value.get("measurementProbabilities"), qubits, shots
                )
            case {"cirq_type": _, "records": dict(records)} | {"cirq_type": _, "measurements": dict(records)}:
                return _cirq({key: self._cirq_array(packed) for key, packed in records.items()})
        # In IBM's REST form, each party may have a register of one bit.
        if len(value) > 1 and all(
            isinstance(one, dict) and one.get("num_bits") == 1 for one in value.values()
        ):
            return _circuit(
                {k: np.c_[[int(bit, 16) for bit in v["samples"]]] for k, v in value.items()}, "ba"
            )
        return None

    def _from_object(self, value: Any) -> object:
        if not is_result(value):
            return None
        if hasattr(value, "measured_qubits"):
            return _braket(value.measurements, None, list(value.measured_qubits), None)
        if hasattr(value, "records"):
            return _cirq(value.records)
        if hasattr(value, "num_bits"):
            return self._sampler({"": _bits(value.array, value.num_bits)})
        if type(data := getattr(value, "data", value)).__name__ == "DataBin":
            bits = {
                name: _bits(one.array, one.num_bits) for name, one in data.items() if hasattr(one, "num_bits")
            }
            said = getattr(value, "metadata", {}).get("circuit_metadata")
            return {"data": self._sampler(bits), "metadata": self.plain(said, 1)}
        if hasattr(value, "get_counts"):
            headers = [one.get("header") for one in value.to_dict()["results"]]
            return self.plain(
                [{"counts": value.get_counts(i), "header": h} for i, h in enumerate(headers)], 1
            )
        return self.plain(list(value), 1)

    def _sampler(self, registers: Mapping[str, Bits]) -> list[Circuit]:
        """Return a circuit for each set of parameter values, which the leading axes number."""
        if not registers:
            raise InputError(f"{self._name} holds an Estimator's results, and no counts. {CORRELATORS}")
        bits = {name: shots.reshape(-1, *shots.shape[-2:]) for name, shots in registers.items()}
        size = len(next(iter(bits.values())))
        self._circuits += size
        if self._circuits > MOST_CIRCUITS:
            raise InputError(f"{self._name} has too many circuits: the limit is {MOST_CIRCUITS:,}.")
        return [_circuit({name: shots[index] for name, shots in bits.items()}, "ba") for index in range(size)]

    def _tensors(self, results: Mapping[str, Any], compressed: bool) -> dict[str, Bits]:
        """The Executor packs each register's bits, the first in the lowest place."""
        registers = {}
        for name, tensor in results.items():
            if tensor["dtype"] != "bool" or name.startswith("measurement_flips."):
                raise ValueError(f"{name!r:.30} holds no plain shots")
            content = self._inflated(tensor["data"]) if compressed else base64.b64decode(tensor["data"])
            bits = np.unpackbits(np.frombuffer(content, np.uint8), bitorder="little")
            registers[name] = bits[: math.prod(tensor["shape"])].reshape(tensor["shape"])
        return registers

    def _npy(self, encoded: Mapping[str, Any]) -> NDArray[np.uint8]:
        return npy_array(io.BytesIO(self._inflated(encoded["__value__"])), self._name).whole()

    def _inflated(self, text: str) -> bytes:
        content = zlib.decompressobj().decompress(base64.b64decode(text), self._room + 1)
        self._room -= len(content)
        if self._room < 0:
            raise InputError(
                f"{self._name} is too large when decompressed: the limit is {FREE_SIZE >> 20} MiB."
            )
        return content

    def _cirq_array(self, packed: Mapping[str, Any]) -> Bits:
        """Cirq stores bits in hexadecimal, and other digits as a .npy file in hexadecimal."""
        content = bytes.fromhex(packed["packed_digits"])
        if not packed["binary"]:
            return npy_array(io.BytesIO(content), self._name).whole()
        shape = [int(size) for size in packed["shape"]]
        return np.unpackbits(np.frombuffer(content, np.uint8))[: math.prod(shape)].reshape(shape)
