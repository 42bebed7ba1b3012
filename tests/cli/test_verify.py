"""What a file shows is what was checked."""

import gzip
import json
import math
import os
import re
import shutil
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import pytest

from zerobell.bell import CELLS, Behaviour, Game, Inputs, Kind, game
from zerobell.certification import beyond_quantum
from zerobell.certification.proof import FullStatistics, GameStatistics
from zerobell.certification.relaxation import prove_guessing
from zerobell.protocol import plan

V1 = Path(__file__).parents[1] / "released" / "v1"
CERTIFICATE, PLAN = "certificate.json", "result/plan.json"


def released(name):
    content = (V1 / name).read_bytes()
    return json.loads(gzip.decompress(content) if name.endswith(".gz") else content)


@pytest.fixture
def verify(cli, tmp_path):
    def run(document, *flags):
        (tmp_path / "file.json").write_text(document if isinstance(document, str) else json.dumps(document))
        return cli("verify", tmp_path / "file.json", *flags)

    return run


def places(value):
    """Yield each container with a key of it. One item stands for a whole list."""
    for key in value if isinstance(value, dict) else [0] if isinstance(value, list) and value else ():
        yield value, key
        yield from places(value[key])


@pytest.mark.parametrize("name", [CERTIFICATE, PLAN])
def test_no_value_may_change_its_type_and_no_object_may_gain_a_key(name, verify):
    document = released(name)
    for parent, key in [({0: document}, 0), *places(document)]:
        original = parent[key]
        if isinstance(original, dict):
            original["min_entropy"] = 2
            assert verify(document).status, key
            del original["min_entropy"]
        elif not isinstance(original, list):
            for parent[key] in (json.dumps(original), True) if type(original) in (int, float) else (1,):
                assert verify(document).status, key
            parent[key] = original


@pytest.mark.parametrize("name", [CERTIFICATE, PLAN])
@pytest.mark.filterwarnings("error")
def test_no_huge_number_gives_a_traceback(name, verify):
    document, refused = released(name), 0
    for parent, key in list(places(document)):
        if type(original := parent[key]) is float:
            for parent[key] in (1e308, -1e308):
                refused += verify(document, "--json").status == 1
            parent[key] = original
    assert refused > 15


def test_a_repeated_key_is_refused(verify):
    done = verify('{"rate": 0.999,' + json.dumps(released(CERTIFICATE))[1:])
    assert (done.status, "repeats the key 'rate'" in done.words) == (2, True)


@pytest.mark.parametrize(
    ("name", "edit"),
    [
        ("behaviour-certificate.json.gz", lambda c: c["statistics"].update(value=0.5)),
        ("behaviour-certificate.json.gz", lambda c: c["statistics"]["behaviour"].__setitem__(0, -1e-13)),
        (CERTIFICATE, lambda c: c["statistics"].update(behaviour=[0.25] * 16)),
        (PLAN, lambda p: p.update(fitted_digest="none\nOutput")),
        (PLAN, lambda p: p.update(length="variable")),
        (PLAN, lambda p: p.update(rate=0.999)),
        (PLAN, lambda p: p.update(expected=[(1 + 1e-6) * share for share in p["expected"]])),
        (PLAN, lambda p: p["tests"][0].update(name="Tests won\n  Output  1,000,000 bits")),
    ],
)
def test_a_value_that_would_be_ignored_or_tidied_is_refused(name, edit, verify):
    edit(document := released(name))
    done = verify(document)
    assert done.status
    assert "\n  Output" not in done.out + done.err


def test_a_test_cannot_pose_as_another_row(verify):
    document = released(PLAN)
    document["tests"][0]["name"] = "Output"
    assert verify(document).out.count("\n  Output") == 1


@pytest.mark.parametrize("name", ["3b", "wbc", "chsh\n  Output"])
def test_a_game_goes_by_its_expression_and_zeros(name, verify):
    document = released("long-plan.json.gz")
    document["game"]["name"] = name
    done = verify(document)
    assert re.findall(r"class (\w+)", done.words) == ["chsh", "chsh"]
    assert f"names its game {name!r}" in done.words.replace("\\n Output", "\\n  Output")
    assert verify(document, "--json").json["game"]["name"] == "custom"


def test_a_variable_length_follows_from_every_choice_that_it_shows(verify, tmp_path):
    choices = {"length": "variable", "settings": (0.3, 0.4), "recycle_inputs": True, "nodes": 2}
    table = [(1 + 0.68 * (2 * cell.wins - 1)) / 4 for cell in CELLS]
    plan(Behaviour(table), rounds=1e6, **choices).save(tmp_path / "plan.json")
    document = json.loads((tmp_path / "plan.json").read_text())
    assert "P(x=1), P(y=1) = 0.3, 0.4" in verify(document).words
    fair = {"factor": document["factor"] | {"settings": [0.5, 0.5]}}
    edits = {"length": "fixed"}, {"recycle_inputs": False}, {"recycle_inputs": 1}, {"version": 1}, fair
    assert [verify(document | edit).status for edit in edits] == [1, 1, 2, 2, 1]


def test_the_abort_probability_is_found_afresh_and_fails_no_proof(verify):
    document = released("long-plan.json.gz")
    honest = verify(document, "--json").json
    edited = verify(document | {"abort_probability": 1e-9}, "--json").json
    assert (edited["valid"], edited["abort_probability"]) == (True, honest["abort_probability"])
    assert "states an abort probability of 1e-09" in edited["warnings"][0]


@pytest.mark.parametrize("name", [CERTIFICATE, "behaviour-certificate.json.gz", "wbc-certificate.json.gz"])
def test_the_printed_inequality_follows_from_the_proved_one(name, verify):
    document = released(name)
    out = verify(document).out
    constant, allowance = re.search(r"≥ (\S+) \+ Σ t·P\(a,b\|x,y\)(?: - (\S+))?", out).groups("0")
    numbers = [n for row in re.findall(r"xy=\d\d a=\d +(\S+) +(\S+)", out) for n in row]
    claim, statistics = document["tradeoff"], document["statistics"]
    assert list(map(float, numbers)) == claim["table"] + statistics.get("behaviour", [])
    excess = [Fraction(text) - Fraction(entry) for text, entry in zip(numbers, claim["table"], strict=False)]
    worst = Fraction(constant) - Fraction(claim["constant"]) + sum(max(excess[k:][:4]) for k in (0, 4, 8, 12))
    assert worst <= Fraction(allowance) < 1e-9


def test_a_min_entropy_is_printed_with_its_own_expression(verify):
    expression = "A0B0 + A0B1 + A1B0 - A1B1"
    statistics = GameStatistics(Game(expression=expression), 2.7000000000001, 0.0)
    document = prove_guessing(Kind.LOCAL, Inputs(0, 1), statistics).to_json()
    words = verify(document).words
    assert "P_guess(A | E, x=0, y=1) ≤" in words
    assert "P_guess is at most 0.710654, and the min-entropy is at least 0.492781" in words
    assert f"Bell value at least 2.7000000000001 Expression {expression}" in words
    assert verify(document, "--json").json["guessing_probability"] == pytest.approx(0.7106538)


def test_statistics_that_no_device_has_get_a_warning(verify):
    document = released(CERTIFICATE)
    assert verify(document, "--json").json["warnings"] == []
    document["statistics"]["value"] = 0.86
    assert "Warning: no quantum device has these statistics" in verify(document).words


@pytest.mark.parametrize(
    ("name", "best", "step"),
    [("chsh", (2 + math.sqrt(2)) / 4, 1e-6), ("2a", 13 / 16, 1e-4), ("3a", (5 * math.sqrt(5) - 8) / 4, 1e-4)],
)
def test_the_warning_begins_at_the_quantum_bound(name, best, step):
    """The bounds are Tsirelson's, the paper's for class 2a, and that of Hardy's paradox."""
    assert not beyond_quantum(GameStatistics(game(name), best, 0.0))
    assert beyond_quantum(GameStatistics(game(name), best + step, 1e-10))


@pytest.mark.parametrize(("correlation", "beyond"), [(math.sqrt(0.5), False), (0.7072, True), (1, True)])
def test_the_warning_covers_behaviours(correlation, beyond):
    table = [(1 + correlation * (2 * cell.wins - 1)) / 4 for cell in CELLS]
    assert beyond_quantum(FullStatistics(Behaviour(table))) == beyond


def test_the_file_that_is_named_is_the_file_that_is_checked(cli, tmp_path):
    shutil.copytree(V1 / "result", tmp_path, dirs_exist_ok=True)
    honest = released("result/result.json")
    for claimed, status in ((honest, 0), (honest | {"output_bits": 10**9}, 1)):
        (tmp_path / "claimed.json").write_text(json.dumps(claimed))
        assert cli("verify", tmp_path / "claimed.json").status == status
    assert cli("verify", tmp_path / "result.json").status == 0


@pytest.mark.skipif(os.name != "posix", reason="needs /dev/zero")
def test_a_plan_without_an_end_is_not_read(cli, tmp_path):
    shutil.copytree(V1 / "result", tmp_path, dirs_exist_ok=True)
    (tmp_path / "plan.json").unlink()
    (tmp_path / "plan.json").symlink_to("/dev/zero")
    for path in (tmp_path, tmp_path / "plan.json"):
        assert "not an ordinary file" in cli("verify", path).words


def test_checking_a_certificate_loads_no_scipy_qutip_or_solver():
    script = "import sys; from zerobell.cli import main; assert not main(sys.argv[1:]); print(*sys.modules)"
    command = [sys.executable, "-c", script, "verify", V1 / CERTIFICATE, "--json"]
    modules = subprocess.check_output(command, text=True).splitlines()[-1].split()
    assert "zerobell.certification.proof" in modules
    unwanted = r"scipy|qutip|clarabel|mosek|qics|sdpap|zerobell\.certification\.(solvers|relaxation|attacks)"
    assert [name for name in modules if re.match(unwanted, name)] == []
