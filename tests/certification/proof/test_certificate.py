import json
import math
from dataclasses import replace

import numpy as np
import pytest

from zerobell import InputError
from zerobell.bell import Inputs, Kind, game
from zerobell.certification import Certificate, ProofError
from zerobell.certification.proof import GameStatistics
from zerobell.certification.proof._intervals import iv, upper
from zerobell.certification.relaxation import _prover
from zerobell.certification.solvers._sdp import Solution


def proved(kind="blind", win=0.8):
    return _prover.prove_rate(Kind(kind), Inputs(1, 1), GameStatistics(game("2a"), win, 1e-3), 4, "arrow")


@pytest.fixture(scope="module", params=["local", "global", "blind"])
def stored(request):
    return json.dumps(proved(request.param).to_json())


def load(document, tmp_path):
    (tmp_path / "cert.json").write_text(json.dumps(document))
    return Certificate.load(tmp_path / "cert.json")


def changed(*path, by):
    def edit(document):
        for key in path[:-1]:
            document = document[key]
        document[path[-1]] = by(document[path[-1]])

    return edit


MATRIX = ("proofs", 0, "outcomes", 1, "nodes", 1, 0)
EDITS = {
    "a raised constant": changed("tradeoff", "constant", by=lambda c: c + 1e-9),
    "a raised table entry": changed("tradeoff", "table", 5, by=lambda t: t + 1e-6),
    "a lowered table entry": changed("tradeoff", "table", 0, by=lambda t: t - 1e-3),
    "a constant that is no number": changed("tradeoff", "constant", by=lambda c: math.nan),
    "another kind": changed("kind", by={"local": "blind", "global": "local", "blind": "global"}.get),
    "other inputs": changed("inputs", by=lambda inputs: "00"),
    "inputs averaged": changed("inputs", by=lambda inputs: "all"),
    "a raised rate": changed("rate", by=lambda r: r + 1e-9),
    "an infinite rate": changed("rate", by=lambda r: -math.inf),
    "a second claim": lambda document: document.update(
        factor={"gamma": 0.1, "beta": 0.1, "scores": [9] * 20}
    ),
    "a lower win rate": changed("statistics", "value", by=lambda w: w - 1e-6),
    "a looser zero": changed("statistics", "zero_tolerance", by=lambda eta: 2 * eta),
    "a damaged entry": changed(*MATRIX, -1, 0, by=lambda v: v + 1e-3),
    "an entry that is no number": changed(*MATRIX, 2, 1, by=lambda v: math.nan),
    "a huge entry": changed(*MATRIX, 2, 1, by=lambda v: 1e300),
    "a lost row": changed(*MATRIX, by=lambda rows: rows[:-1]),
    "a ragged matrix": changed(*MATRIX, by=lambda rows: rows[1:]),
    "a damaged moment matrix": changed("proofs", 0, "whole", 0, 0, by=lambda v: v + 0.1),
    "a lost outcome": changed("proofs", 0, "outcomes", by=lambda outcomes: outcomes[1:]),
    "a lost node": changed("proofs", 0, "outcomes", 0, "nodes", by=lambda nodes: nodes[1:]),
    "a moved node": changed("proofs", 0, "contacts", 0, by=lambda x: 1.01 * x),
    "a negative contact": changed("proofs", 0, "contacts", 0, by=lambda x: -x),
    "enormous words": changed("proofs", 0, "words", "whole", by=lambda limits: [500, 1000]),
    "no proof": changed("proofs", by=lambda proofs: []),
}


def test_a_stored_certificate_reads_back_whole(stored, tmp_path):
    assert json.dumps(load(json.loads(stored), tmp_path).to_json()) == stored


@pytest.mark.parametrize("edit", EDITS)
def test_an_edited_certificate_fails(stored, edit, tmp_path):
    document = json.loads(stored)
    EDITS[edit](document)
    with pytest.raises(ProofError):
        load(document, tmp_path)


@pytest.mark.parametrize("beta", [1e-65, 1e-20])
def test_a_tiny_power_does_not_hide_a_false_factor(beta, tmp_path):
    document = proved("global").to_json()
    del document["tradeoff"], document["rate"]
    with pytest.raises(ProofError, match=r"β must be|fall short"):
        load(document | {"factor": {"gamma": 0.5, "beta": beta, "scores": [1000] * 20}}, tmp_path)


def test_intervals_hold_an_exponential_that_rounds_to_one():
    assert upper(iv.exp(iv.mpf(1.5) / 2**207)) > 1


def test_a_weaker_claim_still_holds(stored, tmp_path):
    document = json.loads(stored)
    document["tradeoff"]["constant"] -= 0.01
    del document["rate"]
    assert load(document, tmp_path).claim.constant == document["tradeoff"]["constant"]


@pytest.mark.parametrize("edit", [{"version": 2}, {"format": "other"}, {"proofs": [{}]}, {"tradeoff": None}])
def test_another_file_is_bad_input(stored, edit, tmp_path):
    with pytest.raises(InputError, match="certificate"):
        load(json.loads(stored) | edit, tmp_path)


@pytest.mark.parametrize("noise", [1e-7, 1e-4, 1.0])
def test_a_bad_solver_only_weakens_the_bound(noise, monkeypatch, tmp_path):
    honest, solve, rng = proved().corollary.rate, _prover.solve, np.random.default_rng(0)

    def sloppy(problem, solver):
        duals = solve(problem, solver).duals
        return Solution(
            9.0, tuple(tuple(x * (1 + noise * rng.normal(size=x.shape)) for x in d) for d in duals)
        )

    monkeypatch.setenv("ZEROBELL_CACHE", str(tmp_path))
    monkeypatch.setattr(_prover, "solve", sloppy)
    assert 0 <= proved().corollary.rate < honest


def test_the_cache_is_used_and_never_trusted(monkeypatch, tmp_path):
    monkeypatch.setenv("ZEROBELL_CACHE", str(tmp_path))
    first = proved()
    (entry,) = tmp_path.glob("certificates/*.json")
    with monkeypatch.context() as patch:
        patch.setattr(_prover, "solve", None)
        assert proved().corollary == first.corollary

    forged = replace(first, claim=replace(first.claim, constant=first.claim.constant + 0.1))
    another_question = proved(win=0.81)
    for planted in (forged, another_question):
        planted.save(entry)
        assert proved().claim == first.claim
    entry.write_text("{")
    assert proved().corollary == first.corollary


def test_an_unwritable_cache_costs_only_time(monkeypatch, tmp_path):
    (tmp_path / "file").touch()
    monkeypatch.setenv("ZEROBELL_CACHE", str(tmp_path / "file"))
    assert proved().corollary.rate > 0.2
