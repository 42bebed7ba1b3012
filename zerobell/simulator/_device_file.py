"""Device files: a `Setup` as TOML."""

import difflib
import json
import tomllib
from dataclasses import replace
from pathlib import Path
from typing import Any

from zerobell._documents import check_stamp, parsing, stamped
from zerobell._errors import InputError
from zerobell._storage import AnyPath, whole_file
from zerobell.bell import Behaviour, CountTable
from zerobell.simulator.noise import Noise
from zerobell.simulator.setups import NUMBERS, Setup
from zerobell.simulator.strategies import Strategy

_VERSION = 1
_LARGEST = 2**20
_PLAIN = (
    "no_click",
    "optimise_strategy",
    "optimise_for",
    "source",
    *NUMBERS,
    "adversary",
    "key_input",
    "key_table",
)
_KEYS = ("format", "version", "counts", "behaviour", "state", "angles", *_PLAIN)


def _setup(document: dict[str, Any]) -> Setup:
    # People write these files by hand, so the header may be left out.
    check_stamp(stamped("device", _VERSION, document), "device", _VERSION)
    for key in document:
        if key not in _KEYS:
            close = difflib.get_close_matches(key, _KEYS, n=1)
            advice = f"Did you mean {close[0]!r}?" if close else f"The keys are {', '.join(_KEYS)}."
            raise InputError(f"it has the unknown key {key!r}. {advice}")
    values = {key: document[key] for key in _PLAIN if key in document}
    if "counts" in document and "behaviour" in document:
        raise InputError("it must have counts or a behaviour, and has both.")
    for key, table in (("counts", CountTable), ("behaviour", Behaviour)):
        if key in document:
            values["table"] = table(document[key])
    if "state" in document or "angles" in document:
        values["strategy"] = Strategy(document["state"], document["angles"], values.pop("no_click", None))
    setup = Setup(**values)
    return setup if setup.named_noise or setup.noise == Noise() else replace(setup, visibility=1.0)


def load_setup(path: AnyPath) -> Setup:
    """Read a device file. It describes the whole device: a noise that it does not name is absent."""
    try:
        with Path(path).open("rb") as stream:
            content = stream.read(_LARGEST + 1)
    except OSError as error:
        raise InputError(f"cannot read the device file {path}: {error.strerror}.") from error
    with parsing(path, "device file"):
        if len(content) > _LARGEST:
            raise InputError("it is larger than 1 MiB.")
        try:
            return _setup(tomllib.loads(content.decode("utf-8-sig")))
        except RecursionError as error:
            raise InputError("its arrays are nested too deeply.") from error


def file_keys(setup: Setup) -> dict[str, Any]:
    """Return the keys of a device file that gives the same device back."""
    values: dict[str, Any] = {}
    if isinstance(setup.table, CountTable):
        values["counts"] = setup.table.counts
    elif setup.table:
        values["behaviour"] = setup.table.table
    if setup.strategy:
        values |= {key: value for key, value in vars(setup.strategy).items() if value is not None}
    elif not (setup.table or setup.named_noise or setup.photons):
        values["visibility"] = setup.noise.visibility
    return values | {
        key: value for key in _PLAIN if (value := getattr(setup, key)) is not None and value is not False
    }


def save_setup(setup: Setup, path: AnyPath) -> None:
    """Write a device file that gives the same device back."""
    document = stamped("device", _VERSION, file_keys(setup))
    # JSON's numbers, strings, booleans and arrays are TOML's too.
    lines = (f"{key} = {json.dumps(value)}\n" for key, value in document.items())
    with whole_file(path) as stream:
        stream.write("".join(lines).encode())
