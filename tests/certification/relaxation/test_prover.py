"""Factors that start from the last one's path, and squares that fall short."""

from dataclasses import replace

import numpy as np
import pytest

from zerobell.bell import CELLS, Kind, Settings
from zerobell.certification import Factor
from zerobell.certification.relaxation import LEVELS, Size, Trail, prove_factor
from zerobell.certification.solvers import Utility, _arrow
from zerobell.certification.solvers._arrow import _Path

BETA, TOLERANCE = 0.01, 1e-4


@pytest.fixture
def nats(monkeypatch, tmp_path_factory):
    """Prove a factor for a win rate with an empty cache, and return its mean score."""

    def mean_score(win, trail=None, nodes=2):
        monkeypatch.setenv("ZEROBELL_CACHE", str(tmp_path_factory.mktemp("cache")))
        chances = np.array([win if cell.wins else 1 - win for cell in CELLS]) / 8
        neutral, size = Factor.neutral(Kind.BLIND, Settings(), BETA), Size(nodes, LEVELS[Kind.BLIND][0])
        certificate = prove_factor(neutral, Utility(chances, BETA), size, TOLERANCE, trail)
        certificate.verify()
        return np.log(2) * chances @ certificate.claim.scores

    return mean_score


def test_a_trail_gives_as_good_a_factor_in_half_the_steps(nats, monkeypatch):
    steps, advance, trail = [], _Path.advance, Trail()
    nats(0.83, trail)
    monkeypatch.setattr(_Path, "advance", lambda path: steps.append(advance(path)))
    afresh, steps_afresh = nats(0.832), len(steps)
    assert nats(0.832, trail) == pytest.approx(afresh, abs=TOLERANCE)
    assert len(steps) - steps_afresh <= steps_afresh / 2


@pytest.mark.parametrize("other", [{"win": 0.77}, {"win": 0.83, "nodes": 3}])
def test_a_trail_from_far_away_does_no_harm(nats, other):
    nats(0.83, trail := Trail())
    assert nats(**other, trail=trail) == pytest.approx(nats(**other), abs=TOLERANCE)


def test_scores_that_the_squares_do_not_bear_are_lowered(nats, monkeypatch):
    honest, solve = nats(0.83), _arrow.solve

    def boastful(*arguments, **options):
        solution = solve(*arguments, **options)
        return replace(solution, scores=solution.scores + 1e-3)

    monkeypatch.setattr(_arrow, "solve", boastful)
    assert honest - 0.01 < nats(0.83) < honest + TOLERANCE
