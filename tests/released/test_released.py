"""What a release stored or offered keeps working. Add to the files here; never change them."""

import gzip
import importlib
import inspect
import json
import re
from pathlib import Path

import pytest

import zerobell
from zerobell.cli._parser import COMMANDS

HERE = Path(__file__).parent
V1 = HERE / "v1"


def test_a_version_1_certificate_opens():
    stored = json.loads((V1 / "certificate.json").read_text())
    claim = zerobell.certification.Certificate.load(V1 / "certificate.json").claim
    assert (claim.constant, list(claim.table)) == (
        stored["tradeoff"]["constant"],
        stored["tradeoff"]["table"],
    )


def test_a_version_1_renyi_plan_opens(tmp_path):
    content = gzip.decompress((V1 / "renyi-plan.json.gz").read_bytes())
    (tmp_path / "plan.json").write_bytes(content)
    assert (
        zerobell.protocol.Plan.load(tmp_path / "plan.json").output_bits == json.loads(content)["output_bits"]
    )


def test_a_version_1_result_follows_from_its_transcript():
    assert zerobell.lab.recheck(V1 / "result", [V1 / "rounds.zbt"]).bits_checked


def test_a_version_1_plan_and_seed_give_the_same_bits():
    plan = zerobell.protocol.Plan.load(V1 / "result" / "plan.json")
    result = zerobell.protocol.run(plan, zerobell.simulator.TableDevice(plan.expected), seed=1)
    assert result.output.tobytes() == (V1 / "result" / "output.bin").read_bytes()


def public_names():
    """Yield each public name, and each argument of a public function or class."""
    for part in (name for name in zerobell.__all__ if name.islower()):
        module = importlib.import_module(f"zerobell.{part}")
        for name in module.__all__:
            value = getattr(module, name)
            arguments = []
            if inspect.isfunction(value):
                arguments = list(inspect.signature(value).parameters)
            yield from (f"{part}.{name}", *(f"{part}.{name}({argument})" for argument in arguments))


def flags(command, cli, capsys):
    with pytest.raises(SystemExit):
        cli(command, "--help")
    usage = " ".join(re.findall(r"^  (-.*?)(?:  |$)", capsys.readouterr().out, re.MULTILINE))
    return [f"zerobell {command} {flag}" for flag in re.findall(r"--[a-z-]+", usage)]


def test_no_released_name_argument_or_flag_is_gone(cli, capsys):
    offered = {*public_names(), *(flag for command in COMMANDS for flag in flags(command, cli, capsys))}
    assert set((HERE / "interface.txt").read_text().splitlines()) - offered == set()
