"""The results of a cloud job: for each circuit, how often each string of bits came out."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal

from zerobell._errors import InputError
from zerobell.lab.importers.content._amounts import amounts, counts_of
from zerobell.lab.importers.content._context import Context, Counts, Pieces
from zerobell.lab.importers.content._labels import UNCHOSEN
from zerobell.lab.importers.content._numbers import shown, tidy
from zerobell.lab.importers.content._roles import role

_ORDER_NOTES = {
    "ba": "Alice's bit is read as the rightmost, Qiskit's bit 0 (see `bit_order`).",
    "ab": "Alice's bit is read as the first, on the left (see `bit_order`).",
}


@dataclass(frozen=True)
class Circuit:
    """One circuit's results, with whatever the file says of it."""

    counts: Mapping[str, object]
    """By strings of bits as their library prints them, or by hexadecimal numbers."""
    order: str = "ba"
    """Where the first qubit's bit stands: on the right ("ba") or on the left ("ab")."""
    qubits: tuple[str, ...] | None = None
    """The qubits that were measured, from the first."""
    registers: tuple[str, ...] = ()
    """The register or key of each bit, from the first, where there are several."""
    setting: tuple[str, str] | None = None
    shots: int | None = None
    """Given where `counts` holds probabilities."""
    where: str = ""

    @classmethod
    def printed(
        cls, counts: Mapping[str, object], setting: tuple[str, str] | None = None, where: str = ""
    ) -> "Circuit":
        """Take a dictionary. Its keys may also be the numbers that two bits make, or Cirq's lists of bits."""
        keys = [re.sub(r"[\[\](), ]", "", key) for key in counts]
        order = "ab" if any(key.startswith(("(", "[")) for key in counts) else "ba"
        if set(keys) <= set("0123"):
            keys = [f"{int(key):02b}" for key in keys]
        if len(set(keys)) == len(counts):
            counts = dict(zip(keys, counts.values(), strict=True))
        return cls(counts, order, setting=setting, where=where)


def read_circuits(circuits: Sequence[Circuit], context: Context, *, listed: bool) -> Pieces:
    """Read the chosen circuits. Only ones that are `listed`, and not named, have an order by default."""
    context.used |= {"circuits", "qubits"}
    circuits = _on_one_pair(_chosen(circuits, context), context)
    settings = _settings(circuits, listed, context)
    kept = [pair for pair in zip(circuits, settings, strict=True) if pair[1] < UNCHOSEN]
    if len({setting for _, setting in kept}) < len(kept):
        context.note_here(f"{len(kept)} circuits are pooled, by adding up those of one setting.")
    # Each circuit may list its registers in an order of its own.
    parties = _parties(circuits[0], context)
    for circuit, setting in kept:
        yield _counts(circuit, setting, parties, context)


def _parties(circuit: Circuit, context: Context) -> list[str]:
    """Return Alice's and Bob's qubits or registers, where the user or two registers name them."""
    options, names = context.options, list(circuit.registers)
    if options.qubits or len(names) != 2:
        return [str(qubit) for qubit in options.qubits or ()]
    bob_first = role(names[0]) == "b" or role(names[1]) == "a"
    if options.bit_order != circuit.order if context.option("bit_order") else bob_first:
        names.reverse()
    context.note_here(
        f"Alice's bit is read from {shown(names[0])}, and Bob's from {shown(names[1])} (see `qubits`)."
    )
    return names


def _chosen(circuits: Sequence[Circuit], context: Context) -> Sequence[Circuit]:
    numbers = [int(number) for number in context.options.circuits or ()]
    if not numbers:
        return circuits
    if max(numbers) >= len(circuits):
        raise InputError(
            f"`circuits` names circuit {max(numbers)}, and {context.name} has 0 to {len(circuits) - 1}."
        )
    context.note_here(f"{len(numbers)} of its {len(circuits)} circuits are read.")
    return [circuits[number] for number in numbers]


def _on_one_pair(circuits: Sequence[Circuit], context: Context) -> Sequence[Circuit]:
    """Keep the circuits that measured the chosen qubits. Other pairs are other devices."""
    wanted = [str(qubit) for qubit in context.options.qubits or ()]
    sets = list(dict.fromkeys(circuit.qubits for circuit in circuits if circuit.qubits))
    listing = "; ".join(shown(",".join(qubits)) for qubits in sets[:8])
    if wanted and sets:
        kept = [circuit for circuit in circuits if set(wanted) <= set(circuit.qubits or ())]
        if not kept:
            raise InputError(
                f"no circuit of {context.name} measures `qubits` {','.join(wanted)}. It has {listing}."
            )
        context.note_here(
            f"qubits {' and '.join(wanted)} are read, from {len(kept)} of {len(circuits)} circuits."
        )
        return kept
    if len(sets) > 1:
        if not context.option("add_repeats"):
            raise InputError(
                f"{context.name} has circuits on different qubits: {listing}. Choose a pair, as in "
                f"`qubits='{','.join(sets[0][:2])}'`."
            )
        context.note_here(f"circuits on different qubits are pooled: {listing}.")
    return circuits


def _settings(circuits: Sequence[Circuit], listed: bool, context: Context) -> list[int]:
    """Return each circuit's setting, as the mark of a column xy."""
    named, mark = [(c.setting, c.where) for c in circuits if c.setting], context.labels.mark
    if context.options.setting_order:
        if named:
            context.note_here("`setting_order` overrides the settings that the file names.")
        return [context.next_setting(circuit.where) for circuit in circuits]
    if len(named) == len(circuits):
        settings = [2 * mark("x", x, where) + mark("y", y, where) for (x, y), where in named]
        chosen = [setting for setting in settings if setting < UNCHOSEN]
        if len(set(chosen)) < len(chosen) and not context.option("add_repeats"):
            raise InputError(
                f"{context.name} has a setting twice. Give `add_repeats=True` to add its counts up, or "
                "choose some circuits with `circuits`."
            )
        return settings
    if len(circuits) == 1:
        return [context.setting_of_part()]
    if len(circuits) != 4 or named or not listed:
        repeats, odd = divmod(len(circuits), 4)
        order = ",".join(["00,01,10,11"] * repeats)
        advice = "List their settings in order" + (
            " with `setting_order`" if odd or repeats > 3 else f", as in `setting_order='{order}'`"
        )
        raise InputError(
            f"{context.name} has {len(circuits)} circuits, and which setting each belongs to is ambiguous. "
            + advice
            + (". Or choose four, as in `circuits='0-3'`." if len(circuits) > 4 and listed else ".")
        )
    context.note("The circuits are read as settings 00, 01, 10, 11 (see `setting_order`).")
    context.labels.expect_bits("xy", context.name)
    return [0, 1, 2, 3]


def _counts(circuit: Circuit, setting: int, parties: Sequence[str], context: Context) -> Counts:
    if not (context.options.bit_order or parties):
        context.note(_ORDER_NOTES[circuit.order])
    if parties and all(circuit.registers.count(name) == 1 for name in parties):
        places = [circuit.registers.index(name) for name in parties]
    else:
        places = _places(circuit, parties)
        circuit = replace(circuit, order=context.option("bit_order") or circuit.order)
    context.labels.expect_bits("ab", circuit.where)
    fields = [(f"{circuit.where}, key {shown(key)}", str(count)) for key, count in circuit.counts.items()]
    # A number in JSON has no thousands marks; only one in quotes may.
    typed = not any(isinstance(count, str) for count in circuit.counts.values())
    values = amounts(fields, context, typed=typed, shots=circuit.shots)
    cells = [Decimal(0)] * 16
    for key, value in zip(circuit.counts, values, strict=True):
        a, b = _two_bits(key, circuit, places)
        cells[4 * setting + 2 * a + b] += value
    return counts_of(cells, circuit.where, context, circuit.shots)


def _places(circuit: Circuit, wanted: Sequence[str]) -> list[int]:
    """Return which of the measured bits are Alice's and Bob's, if the user has chosen."""
    if wanted and circuit.qubits:
        return [circuit.qubits.index(qubit) for qubit in wanted]
    if not all(re.fullmatch("[0-9]{1,4}", qubit) for qubit in wanted):
        raise InputError(
            f"{circuit.where} has no bits named {shown(','.join(wanted))}{_legend(circuit)}. Number two with "
            "`qubits`, from 0."
        )
    return [int(qubit) for qubit in wanted]


def _legend(circuit: Circuit) -> str:
    names = list(dict.fromkeys(circuit.registers))[:12]
    legend = ", ".join(f"{shown(name)} from bit {circuit.registers.index(name)}" for name in names)
    return legend and f" ({legend})"


def _two_bits(key: str, circuit: Circuit, places: Sequence[int]) -> tuple[int, int]:
    bits = tidy(key).replace(" ", "").removeprefix("0b")
    if re.fullmatch("0x[0-9a-f]+", bits):
        bits = f"{int(bits, 16):0{max(len(circuit.qubits or ()), max(places or [1]) + 1)}b}"
    if not re.fullmatch("[01]{2,}", bits):
        raise InputError(
            f"{circuit.where}: a key must be two bits, Alice's and Bob's, and one is {shown(key)}."
        )
    if not places and len(bits) > 2:
        example = ",".join(circuit.qubits[:2]) if circuit.qubits else "0,1"
        raise InputError(
            f"{circuit.where}: a key must be two bits, Alice's and Bob's, and one has {len(bits)}"
            f"{_legend(circuit)}. Choose two, as in `qubits='{example}'`."
            + " If two of them are the settings, give `label_order`."
            * (len(bits) == 4 and not circuit.registers)
        )
    first, second = places or (0, 1)
    if max(first, second) >= len(bits) or (places and len(circuit.qubits or bits) != len(bits)):
        raise InputError(f"{circuit.where}: the key {shown(key)} has no bit for each of `qubits`.")
    bits = bits if circuit.order == "ab" else bits[::-1]
    return int(bits[first]), int(bits[second])
