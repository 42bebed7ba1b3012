"""What a notebook printed: count dictionaries among other text, or Cirq's shots."""

import re
from collections import Counter

from zerobell._errors import InputError
from zerobell.lab.importers.content import Circuit, setting_in, shown
from zerobell.lab.importers.formats._literals import parse_literal

_COUNTS = (
    r"""\{\s*+(?:np\.\w+\()?(?:["'](?:[01][01 ]++|0[xb][0-9a-f]++)["']"""
    r"""|[0-3]|\((?:[01], [01]|[0-3],)\))\)?\s*+:"""
)
_CIRQ_LINE = r"(?m)^(?!#)([^=\n]{1,60})=([01]{8,}+(?:[,;\t] *+[01]++)*+)[ \t]*$"
_START = re.compile(
    rf"(?m)^(?!#|//)[^\n{{]*+{_COUNTS}|^(?!#)[^=\n]{{1,60}}=[01]{{8,}}+ *+([,;\t]|$)".encode()
)
_DICTIONARY = re.compile(r"\{[^{}]*+\}")


def printout_start(start: bytes) -> int | None:
    """Return where the first line with a circuit's results begins, if there is one."""
    found = _START.search(start)
    return found.start() if found else None


def printed_circuits(text: str, name: str) -> list[Circuit]:
    """Return the circuits in a text, with the settings that it names. Nested dictionaries give none."""
    return _dictionaries(text, name) if "{" in text else _cirq_results(text, name)


def _dictionaries(text: str, name: str) -> list[Circuit]:
    # Qiskit prints each circuit's header as a nested dictionary, and its counts as a flat one.
    if re.search("[{}]", _DICTIONARY.sub("", text)) and "ExperimentResultData(" not in text:
        return []
    found = [match for match in _DICTIONARY.finditer(text) if re.match(_COUNTS, match[0])]
    circuits, end, line = [], 0, 1
    for match, following in zip(found, [*(match.start() for match in found[1:]), len(text)], strict=False):
        line += text.count("\n", end, match.start())
        where = f"{name}, line {line}"
        before = text[end : match.start()].split("\n")
        rest, newline, _ = (text[match.end() : following] + "\n" * (following == len(text))).partition("\n")
        # What follows a dictionary on its own line belongs to it, and not to the next.
        labels = [before[-1], rest if newline else "", *before[bool(end) : -1][::-1]]
        if before[-1].endswith("ExperimentResultData(counts="):
            labels = re.findall(r"\bname(?:': |=)'([^']*)'", text[match.end() : following])[:1]
        try:
            counts = parse_literal(where, match[0])
        except InputError as error:
            raise InputError(
                f"{where}: {shown(match[0])} must list each outcome once, with its count."
            ) from error
        end, line = match.end(), line + match[0].count("\n")
        if not isinstance(counts, dict) or any(role in counts for role in ("x", "xy", "setting")):
            return []
        circuits.append(Circuit.printed(counts, setting=setting_in(labels), where=where))
    return circuits


def _cirq_results(text: str, name: str) -> list[Circuit]:
    """Cirq prints a line for each key, with all the shots of one qubit and then all those of the next."""
    results: list[tuple[list[str], dict[str, list[str]]]] = []
    end = 0
    for match in re.finditer(_CIRQ_LINE, text):
        between = text[end : match.start()].strip()
        if not results or between or match[1] in results[-1][1]:
            results.append((between.split("\n")[::-1], {}))
        results[-1][1][match[1]], end = re.findall("[01]+", match[2]), match.end()
    circuits = []
    for index, (labels, keys) in enumerate(results):
        qubits, where = [shots for key in keys.values() for shots in key], f"{name}, circuit {index}"
        if len(set(map(len, qubits))) > 1:
            raise InputError(f"{where}: its qubits have different numbers of shots. Copy the printout again.")
        counts = Counter(map("".join, zip(*qubits, strict=True)))
        names = tuple(key for key, shots in keys.items() for _ in shots) * (len(keys) > 1)
        circuits.append(Circuit(counts, "ab", registers=names, setting=setting_in(labels), where=where))
    return circuits
