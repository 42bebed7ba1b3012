import math

import numpy as np
import pytest
from scipy.stats import unitary_group

from zerobell.bell import CELLS, Behaviour, Inputs, Kind, game
from zerobell.certification import Certificate
from zerobell.certification.attacks import guessing_attack
from zerobell.certification.proof import GameStatistics
from zerobell.certification.relaxation import prove_guessing

FIRST = Inputs(0, 0)


def at_least(chsh):
    return GameStatistics(game("chsh"), (chsh + 4) / 8, 0.0)


@pytest.mark.parametrize("chsh", [1.9, 2.05, 2.7, 2.828])
def test_local_chsh_meets_its_closed_form(chsh):
    guessed = min(1, (1 + math.sqrt(2 - chsh**2 / 4)) / 2)
    certificate = prove_guessing(Kind.LOCAL, FIRST, at_least(chsh))
    assert 0 <= certificate.guessing_probability - guessed < 1e-7
    assert 0 <= -math.log2(guessed) - certificate.corollary.rate < 2e-7


@pytest.mark.parametrize(
    ("kind", "guessed"), [(Kind.GLOBAL, (2 + math.sqrt(2)) / 8), (Kind.BLIND, (2 + math.sqrt(2)) / 4)]
)
def test_at_tsirelsons_bound_eve_can_only_bet_on_a_win(kind, guessed):
    certificate = prove_guessing(kind, FIRST, at_least(math.sqrt(8) - 1e-8))
    assert 0 <= certificate.guessing_probability - guessed < 2e-4


@pytest.mark.parametrize("kind", Kind)
def test_an_attack_closes_the_bracket_and_the_proof_reads_back(kind, tmp_path):
    statistics, inputs = GameStatistics(game("3b"), 0.77, 1e-10), Inputs(1, 0)
    prove_guessing(kind, inputs, statistics).save(tmp_path / "cert.json")
    certificate = Certificate.load(tmp_path / "cert.json")
    attack = guessing_attack(kind, inputs, statistics.constraints, hint=certificate.claim.table)
    assert 0 <= attack.entropy - certificate.corollary.rate < 1e-4
    assert attack.behaviour.win > 0.77 - 1e-12


@pytest.mark.parametrize("kind", [Kind.LOCAL, Kind.BLIND])
def test_the_bound_holds_against_helstroms_measurement_near_the_attack(kind):
    """Complex strategies, with all of Bob's system in Eve's hands where the randomness is blind."""
    statistics, rng = at_least(2.75), np.random.default_rng(0)
    claim = prove_guessing(kind, FIRST, statistics).claim
    best = guessing_attack(kind, FIRST, statistics.constraints).strategies[0]
    gaps = []
    for size in np.geomspace(1e-5, 1, 60):
        values, vectors = np.linalg.eigh(best.density)
        state = vectors * np.sqrt(values.clip(0)) + size * unitary_group.rvs(4, random_state=rng)
        state = state.reshape(2, 2, 4) / np.linalg.norm(state)
        alice, bob = (
            [[(np.eye(2) + sign * each.full()) / 2 for sign in (1, -1)] for each in party]
            for party in (best.alice, best.bob)
        )
        after = {c: np.einsum("ij,kl,jle->ike", alice[c.x][c.a], bob[c.y][c.b], state) for c in CELLS}
        held = "ike,ilf->kelf" if kind is Kind.BLIND else "ike,ikf->ef"
        difference = sum((-1) ** c.a * np.einsum(held, after[c], after[c].conj()) for c in CELLS[:4])
        side = math.isqrt(difference.size)
        guessed = (1 + np.linalg.norm(difference.reshape(side, side), "nuc")) / 2
        gaps.append(claim(Behaviour([np.linalg.norm(after[c]) ** 2 for c in CELLS])) - guessed)
    assert 0 <= min(gaps) < 1e-5
