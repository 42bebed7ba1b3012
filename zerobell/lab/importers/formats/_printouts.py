"""What a notebook printed: count dictionaries among other text, or Cirq's shots."""

import re
from collections import Counter
from collections.abc import Sequence

from zerobell._errors import InputError
from zerobell.lab.importers.content import Circuit, Context, setting_pair, shown, tidy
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
_BEFORE_DIGITS = ("setting", "settings", "xy", "basis", "bases", "input", "inputs")


def printout_start(start: bytes) -> int | None:
    """Return where the first line with a circuit's results begins, if there is one."""
    found = _START.search(start)
    return found.start() if found else None


def printed_circuits(text: str, context: Context) -> list[Circuit]:
    """Return the circuits in a text, with the settings that it names. Nested dictionaries give none."""
    return _dictionaries(text, context) if "{" in text else _cirq_results(text, context)


def _dictionaries(text: str, context: Context) -> list[Circuit]:
    # Qiskit prints each circuit's header as a nested dictionary, and its counts as a flat one.
    if re.search("[{}]", _DICTIONARY.sub("", text)) and "ExperimentResultData(" not in text:
        return []
    found = [match for match in _DICTIONARY.finditer(text) if re.match(_COUNTS, match[0])]
    circuits, end, line = [], 0, 1
    for match, following in zip(found, [*(match.start() for match in found[1:]), len(text)], strict=False):
        line += text.count("\n", end, match.start())
        where = f"{context.name}, line {line}"
        before = text[end : match.start()].split("\n")
        rest, newline, _ = (text[match.end() : following] + "\n" * (following == len(text))).partition("\n")
        # What follows a dictionary on its own line belongs to it, and not to the next.
        labels = [before[-1], rest if newline else "", *before[bool(end) : -1][::-1]]
        try:
            counts = parse_literal(where, match[0])
        except InputError as error:
            raise InputError(
                f"{where}: {shown(match[0])} must list each outcome once, with its count."
            ) from error
        end, line = match.end(), line + match[0].count("\n")
        if not isinstance(counts, dict) or any(role in counts for role in ("x", "xy", "setting")):
            return []
        circuits.append(Circuit.printed(counts, setting=_setting_in(labels), where=where))
    return circuits


def _setting_in(lines: Sequence[str]) -> tuple[str, str] | None:
    """Return the setting in the first of some lines to name one.

    >>> [_setting_in([line]) for line in ("Counts for a' b:", "x=1, y=0", "setting 01", "Circuit 10")]
    [("a'", 'b'), ('x1', 'y0'), ('0', '1'), None]
    """
    for line in lines[:8]:
        words = re.findall(r"[^\W_]+'?", tidy(line[-200:]))
        spans = [(start, size) for size in range(6, 0, -1) for start in range(len(words) - size + 1)]
        for start, size in spans:
            label = " ".join(words[start : start + size])
            announced = size == len(words) or (start > 0 and words[start - 1] in _BEFORE_DIGITS)
            if (pair := setting_pair(label)) and (announced or not (pair[0].isdigit() or pair[1].isdigit())):
                return pair
    return None


def _cirq_results(text: str, context: Context) -> list[Circuit]:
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
        qubits, where = [shots for key in keys.values() for shots in key], f"{context.name}, circuit {index}"
        if len(set(map(len, qubits))) > 1:
            raise InputError(f"{where}: its qubits have different numbers of shots. Copy the printout again.")
        counts = Counter(map("".join, zip(*qubits, strict=True)))
        circuits.append(Circuit(counts, "ab", setting=_setting_in(labels), where=where))
    return circuits
