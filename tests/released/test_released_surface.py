"""The attributes, signatures and JSON keys of release 0.1.0. interface.txt holds its flags."""

import json
from pathlib import Path

import pytest
from released.surface import key_paths, signatures

V1 = Path(__file__).parent / "v1"
COMMANDS = json.loads((V1 / "commands.json").read_text())


def serves(new, old):
    """Whether every call that fits the old arguments fits the new ones."""

    def by_position(arguments):
        return [name.rstrip("=") for name in arguments[: [*arguments, "*"].index("*")]]

    in_place = by_position(new)[: len(by_position(old))] == by_position(old)
    kept = all(name in new or f"{name}=" in new for name in old if name != "*")
    return in_place and kept and all(name in (*old, "*") or name.endswith("=") for name in new)


def test_every_released_attribute_and_call_is_still_offered():
    old, new = json.loads((V1 / "signatures.json").read_text()), signatures()
    # Only zerobell ever made a certificate: its other arguments were private.
    new["certification.Certificate"] = new["certification.Certificate"][:1]
    assert [name for name in old if name not in new] == []
    assert {name: (old[name], new[name]) for name in old if not serves(new[name], old[name])} == {}


@pytest.mark.parametrize("new", [["b", "a"], ["a", "*", "b="], ["a", "b"], ["a", "b=", "c"], ["a"]])
def test_a_changed_signature_is_noticed(new):
    assert serves(["a=", "b=", "*", "c="], ["a", "b="])
    assert not serves(new, ["a", "b="])


@pytest.mark.parametrize("command", COMMANDS)
def test_a_command_keeps_its_exit_status_and_json_keys(command, v1, cli):
    finished = cli(*command.split(), "--json")
    assert finished.status == COMMANDS[command]["status"]
    assert set(COMMANDS[command]["keys"]) - key_paths(finished.json) == set()
