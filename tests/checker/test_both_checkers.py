"""The package's verifier and checker/check.py, on every kind of claim, true and false."""

import ast
import json
import re
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from zerobell import InputError
from zerobell.bell import Behaviour, Game, Inputs, Kind, Settings, game
from zerobell.certification import Certificate, Factor, ProofError, Tradeoff, relaxation
from zerobell.certification.proof import FullStatistics, GameStatistics
from zerobell.certification.solvers import Utility

ROOT = Path(__file__).parents[2]
SCRIPT = ROOT / "checker" / "check.py"
CHECKER = runpy.run_path(str(SCRIPT))

# A noisy device with no symmetry, so that a mixed-up label or order shows.
TABLE = [0.09, 0.43, 0.38, 0.10, 0.08, 0.44, 0.41, 0.07, 0.07, 0.42, 0.40, 0.11, 0.40, 0.09, 0.09, 0.42]
BEHAVIOUR = FullStatistics(Behaviour(TABLE))
ZEROS = GameStatistics(game("2c"), 0.79, 1e-4)
TILTED = GameStatistics(Game(expression="A0B0 + A0B1 + A1B0 - A1B1 + 0.5 A0"), 2.85, 0.0)
INPUTS = Inputs(1, 0)


def size(kind):
    small = relaxation.LEVELS[kind][0]._replace(whole=(2, 3), plain=(1, 2), with_z=(1, 2))
    return relaxation.Size(3, small)


def rate(kind, statistics):
    return relaxation.prove_rate(kind, INPUTS, statistics, 3, "arrow", size(kind).level)


def tradeoff(kind, bias):
    return relaxation.prove_tradeoff(Tradeoff(kind, None, 0.0, 3 * np.array(TABLE), bias), size(kind))


def factor(kind, **settings):
    neutral = Factor.neutral(kind, Settings(**settings), 0.02)
    results = neutral.results(neutral.settings.shares)
    chances = np.array([float(result.share) * sum(TABLE[k] for k in result.cells) for result in results])
    return relaxation.prove_factor(neutral, Utility(chances, neutral.beta), size(kind), 1e-5)


KINDS = {
    "local rate, all 16 cells": lambda: rate(Kind.LOCAL, BEHAVIOUR),
    "global rate, own expression": lambda: rate(Kind.GLOBAL, TILTED),
    "blind rate, zero cells": lambda: rate(Kind.BLIND, ZEROS),
    "no rate, no squares": lambda: rate(Kind.LOCAL, GameStatistics(game("chsh"), 0.7, 0.0)),
    "local tradeoff, all inputs": lambda: tradeoff(Kind.LOCAL, 0.0),
    "blind tradeoff, biased": lambda: tradeoff(Kind.BLIND, 0.03),
    "local factor": lambda: factor(Kind.LOCAL, gamma=0.3, inputs=INPUTS),
    "global factor": lambda: factor(Kind.GLOBAL, gamma=0.3, inputs=INPUTS),
    "blind factor": lambda: factor(Kind.BLIND, gamma=0.3, inputs=INPUTS),
    "factor, four chances": lambda: factor(Kind.GLOBAL, chances=(0.5, 0.25, 0.15, 0.1)),
    "factor, two biased coins": lambda: factor(Kind.BLIND, chances=(0.3, 0.45), bias=0.005),
    "factor, no squares": lambda: relaxation.prove_neutral(Factor.neutral(Kind.GLOBAL, Settings(), 0.02)),
    "local guess, own expression": lambda: relaxation.prove_guessing(Kind.LOCAL, INPUTS, TILTED),
    "global guess, all 16 cells": lambda: relaxation.prove_guessing(Kind.GLOBAL, INPUTS, BEHAVIOUR),
    "blind guess, zero cells": lambda: relaxation.prove_guessing(Kind.BLIND, INPUTS, ZEROS),
}


@pytest.fixture(scope="module", params=KINDS)
def stored(request):
    return json.dumps(KINDS[request.param]().to_json())


def verdicts(document, tmp_path):
    (tmp_path / "cert.json").write_text(json.dumps(document))
    found = []
    for check, faults in (
        (lambda: Certificate.load(tmp_path / "cert.json"), (ProofError, InputError)),
        (lambda: CHECKER["check"](document), (ValueError, KeyError, TypeError)),
    ):
        try:
            found.append(bool(check()))
        except faults:
            found.append(False)
    return found


def strengthen(document):
    """Claim a little more than the squares show. Provers leave up to 1e-7 of a factor unclaimed."""
    if "factor" in document:
        document["factor"]["scores"] = [score + 1e-6 for score in document["factor"]["scores"]]
    elif "tradeoff" in document:
        document["tradeoff"]["constant"] += 1e-10
    else:
        document["guessing"]["constant"] -= 1e-12


def test_both_accept_a_true_claim_and_refuse_a_slightly_stronger_one(stored, tmp_path):
    document = json.loads(stored)
    assert verdicts(document, tmp_path) == [True, True]
    strengthen(document)
    assert verdicts(document, tmp_path) == [False, False]


def falsehoods(document):
    """Yield the document with one thing changed, for each change that its kind allows."""
    proof, *others = document["proofs"]
    yield document | {"min_entropy": 2}
    yield document | {"version": 3 - document["version"]}
    yield document | {"settings_bias": "0"}
    yield document | {"proofs": others}
    if "rate" in document:
        yield document | {"rate": document["rate"] + 1e-11}
        yield document | {"multipliers": [-1e-300, *document["multipliers"][1:]]}
    if not proof["outcomes"]:
        return
    yield document | {"kind": "global" if document["kind"] == "blind" else "blind"}
    yield document | {"inputs": "01"}
    yield document | {"settings_bias": document["settings_bias"] + 0.01}
    for change in (
        {"outcomes": proof["outcomes"][1:]},
        {"outcomes": proof["outcomes"] + proof["outcomes"][:1]},
        {"contacts": [1.1 * x for x in proof["contacts"]] or [2.0]},
        {"whole": [[proof["whole"][0][0] + 0.1], *proof["whole"][1:]]},
    ):
        yield document | {"proofs": [proof | change, *others]}
    if others:
        yield document | {"proofs": [*others, proof]}
    if "factor" in document:
        body = document["factor"]
        yield document | {"factor": body | {"beta": 2 * body["beta"]}}
        other = {"gamma": 0.2} if body["gamma"] < 1 else {"settings": body["settings"][::-1]}
        yield document | {"factor": body | other}


def test_both_refuse_every_edit(stored, tmp_path):
    found = [verdicts(edited, tmp_path) for edited in falsehoods(json.loads(stored))]
    assert found == [[False, False]] * len(found)


def test_a_rate_within_rounding_gives_way_to_the_proved_one(tmp_path):
    document = json.loads(json.dumps(rate(Kind.LOCAL, BEHAVIOUR).to_json()))
    proved, document["rate"] = document["rate"], document["rate"] + 9e-13
    assert verdicts(document, tmp_path) == [True, True]
    assert proved > 0.1
    assert Certificate.load(tmp_path / "cert.json").corollary.rate == proved
    assert 0 <= proved - float(re.search("rate: (.*)", CHECKER["check"](document))[1]) < 1e-15


@pytest.mark.parametrize(
    ("name", "old", "new", "words"),
    [
        ("certificate.json", "", "", "Valid. For every quantum strategy, H("),
        ("result/plan.json", "", "", "The rest of the plan is not checked here"),
        ("certificate.json", "{", '{"rate": 0.999,', "Not valid: a key is repeated"),
        ("certificate.json", '"version": 1', '"version": true', "Not valid: a key or a type"),
        ("result/plan.json", '"kind": "blind"', '"kind": "global"', "Not valid: the plan shows another"),
        ("result/result.json", "", "", "Not valid"),
    ],
)
def test_the_script_prints_a_verdict_and_exits_0_or_1(name, old, new, words, tmp_path):
    (tmp_path / "file").write_text((ROOT / "tests/released/v1" / name).read_text().replace(old, new, 1))
    done = subprocess.run([sys.executable, SCRIPT, tmp_path / "file"], capture_output=True, text=True)
    assert words in done.stdout + done.stderr
    assert done.returncode == words.startswith("Not valid")


def test_the_script_needs_only_mpmath():
    nodes = list(ast.walk(ast.parse(SCRIPT.read_bytes())))
    modules = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    modules |= {name.name for node in nodes if isinstance(node, ast.Import) for name in node.names}
    assert modules - sys.stdlib_module_names == {"mpmath"}


def test_the_trusted_code_is_as_small_as_the_manual_says():
    rows = re.findall(r"^\| [^|]+ \| (`.*`) \| ([\d,]+) \|$", (ROOT / "docs/proofs.md").read_text(), re.M)
    assert len(rows) > 5
    for names, most in rows:
        paths = [ROOT / name for name in re.findall("`(.*?)`", names)]
        files = [file for path in paths for file in ([path] if path.suffix else path.rglob("*"))]
        lines = sum(file.read_bytes().count(b"\n") for file in files if file.suffix in (".py", ".c", ".h"))
        assert 0.7 < lines / int(most.replace(",", "")) <= 1, (names, lines)


def test_the_loop_runs_no_code_that_the_manual_leaves_out():
    """The solvers and the planners are loaded with the package, so it is the imports that are followed."""
    table = re.findall(r"^\| [^|]+ \| (`.*`) \| [\d,]+ \|$", (ROOT / "docs/proofs.md").read_text(), re.M)
    listed = [ROOT / name for name in re.findall("`(zerobell/.*?)`", " ".join(table))]
    # These only pass names on, or lay out text.
    harmless = [
        "certification/__init__.py",
        "certification/evidence",
        "_html.py",
        "_layout.py",
        "_progress.py",
    ]
    allowed = [*listed, *(ROOT / "zerobell" / name for name in [*harmless, "__init__.py", "_errors.py"])]
    strays = set()
    for file in (file for path in listed for file in ([path] if path.suffix else path.rglob("*.py"))):
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("zerobell"):
                base = ROOT / node.module.replace(".", "/")
                for name in node.names:
                    options = (base / name.name, base / f"{name.name}.py", base.with_suffix(".py"))
                    found = next(filter(Path.exists, options), base / "__init__.py")
                    if not any(found.is_relative_to(path) for path in allowed):
                        strays.add(f"{file.name}: {node.module}.{name.name}")
    assert strays == set()
