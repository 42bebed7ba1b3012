"""Cheats that have read the plan, which is public."""

from dataclasses import dataclass
from math import sqrt
from operator import mul
from typing import Self

import numpy as np

from zerobell import simulator
from zerobell._errors import InputError, RefusalError
from zerobell.bell import CELLS, DETERMINISTIC, SETTINGS, Floats, Inputs
from zerobell.certification.attacks import attack
from zerobell.certification.proof import Constraints
from zerobell.protocol import Plan
from zerobell.simulator import AdaptiveDevice, History, MixedDevice, QuantumDevice, Setup, TableDevice
from zerobell.simulator.changing import SimulatedDevice
from zerobell.simulator.strategies import FIXED_OUTPUTS
from zerobell.simulator.table import Memoryless
from zerobell.studies.aborts._trials import round_chances, score_test, signed

_UNNOTICED = 3
"""A variable length has no threshold, so a cheat aims this many standard deviations below the mean score."""


@dataclass(frozen=True, eq=False)
class Hurdles:
    """A plan's tests as a device sees them, each signed so that its total must reach its floor.

    A device cannot tell a generation round from a test at the same inputs. So a cell's score is a mean
    over the two, and `unseen` is the variance that this hides.
    """

    chances: Floats
    """The probability of each cell's setting, (16,)."""
    scores: Floats
    unseen: Floats
    floors: Floats

    @classmethod
    def of(cls, plan: Plan) -> Self:
        """Read the tests, leaving out any that the outputs cannot affect."""
        tests = plan.tests
        if plan.length == "variable":
            tests = (score_test(plan, plan.budget[0][1] - _UNNOTICED * plan.output_spread),)
        weights, floors = signed(plan, tests)
        # The chance that a round has a cell's setting and counts as each of the 20 results.
        ways = np.diag(round_chances(plan.schedule))
        ways[4 * plan.device_inputs.position :][:4] += ways[16:]
        ways = ways[:16]
        chances = ways.sum(axis=1)
        scores = weights @ ways.T / chances
        unseen = (weights**2 @ ways.T / chances - scores**2).clip(0)
        keep = np.ptp(scores.reshape(-1, 4, 4), axis=2).any(axis=1)
        return cls(chances, scores[keep], unseen[keep], floors[keep])

    @property
    def rows(self) -> Floats:
        """The matrix that takes a table to each test's mean score a round."""
        return self.scores * self.chances

    def variances(self, table: Floats) -> tuple[Floats, Floats]:
        """Return each test's variance a round: the part that the device sees, and the rest."""
        seen = self.scores**2 @ (self.chances * table) - (self.rows @ table) ** 2
        return seen.clip(0), self.unseen @ (self.chances * table)


def boldest_share(plan: Plan, honest: Memoryless, cheat: Memoryless) -> float:
    """Return the share of cheating at which the mean of some test first sinks to its threshold."""
    hurdles = Hurdles.of(plan)
    room = hurdles.rows @ honest.behaviour.array - hurdles.floors / plan.rounds
    cost = hurdles.rows @ (honest.behaviour.array - cheat.behaviour.array)
    return float(max(np.min(room[cost > 0] / cost[cost > 0], initial=1), 0))


def best_classical(plan: Plan) -> TableDevice:
    """Return the deterministic strategy that the plan's tests take longest to notice."""
    planned = TableDevice(plan.expected)

    def rank(cheat: TableDevice) -> tuple[float, float]:
        return boldest_share(plan, planned, cheat), plan.game.value(plan.relabelling.apply(cheat.behaviour))

    return max(map(simulator.classical, FIXED_OUTPUTS), key=rank)


@dataclass(frozen=True)
class _Gambler:
    """Chooses by the last round's cell."""

    replies: tuple[int, ...]

    def __call__(self, history: History) -> int:
        return self.replies[history.last.position if history.last else 0]


def _gambler(plan: Plan) -> AdaptiveDevice:
    """Return the best classical strategies, played as a bet that no setting comes twice running."""
    gains = np.array(DETERMINISTIC) * np.array(plan.game.expression)[plan.relabelling.positions]
    best = np.flatnonzero(gains.sum(axis=1) > gains.sum(axis=1).max() - 1e-9)
    by_setting = gains[best].reshape(-1, 4, 4).sum(axis=2)
    # Ties go by the last outputs, so that the outputs do not look constant.
    ties = [np.flatnonzero(column < column.min() + 1e-9) for column in by_setting.T]
    replies = tuple(int(ties[2 * x + y][(a ^ b ^ x ^ 1) % len(ties[2 * x + y])]) for x, y, a, b in CELLS)
    return AdaptiveDevice([simulator.classical(FIXED_OUTPUTS[index]) for index in best], _Gambler(replies))


class _Coaster:
    """Cheats whenever the score is so far ahead that an honest finish would pass by two deviations."""

    def __init__(self, plan: Plan, honest: Memoryless, cheat: Memoryless) -> None:
        hurdles, table = Hurdles.of(plan), honest.behaviour.array
        means, (variances, unseen) = hurdles.rows @ table, hurdles.variances(table)
        needed = hurdles.floors - hurdles.scores[:, cheat.behaviour.array > 0].min(axis=1)
        # A test that cheating does not set back is no reason to be honest.
        at_risk = hurdles.rows @ cheat.behaviour.array < means
        # Plain floats, because this runs every round and NumPy's overhead would dominate.
        columns = (hurdles.scores, means, variances, plan.rounds * unseen, needed)
        self._tests = list(zip(*(column[at_risk].tolist() for column in columns), strict=True))

    def __call__(self, history: History) -> int:
        left = history.rounds - history.played - 1
        for scores, mean, variance, unseen, needed in self._tests:
            expected = sum(map(mul, scores, history.counts)) + left * mean
            if expected - 2 * sqrt(left * variance + unseen) < needed:
                return 0
        return 1


def _usual_inputs(plan: Plan) -> Inputs | None:
    """Return the inputs whose entropy matters most, or None if all matter about alike."""
    if plan.gamma < 1:
        return plan.device_inputs
    return next((xy for xy in SETTINGS if plan.settings.shares[xy.position] > 0.5), None)


def optimal_attack(plan: Plan) -> MixedDevice:
    """Return the mixture of qubit strategies of least entropy found whose means reach every threshold."""
    hurdles = Hurdles.of(plan)
    constraints = Constraints(hurdles.rows / plan.gamma, hurdles.floors / plan.rounds / plan.gamma)
    found = attack(plan.kind, _usual_inputs(plan), constraints)
    if found is None:
        raise RefusalError(
            "the search found no mixture of qubit strategies that meets this plan's thresholds."
        )
    return MixedDevice(
        [QuantumDevice(part.state, part.alice, part.bob) for part in found.strategies], found.shares
    )


def adversary(
    name: str, plan: Plan, *, honest: Memoryless | None = None, share: float | None = None
) -> SimulatedDevice:
    """Return a device that cheats against `plan`.

    - `classical`: the best deterministic strategy.
    - `memory`: deterministic strategies, each chosen by the round before.
    - `share`: `honest`, but classical in a random `share` of the rounds.
    - `burst`: `honest`, but classical throughout the last `share` of the run.
    - `coast`: `honest`, but classical whenever the score so far can afford it.
    - `optimal`: the mixture of qubit strategies of least entropy whose means are at the thresholds.

    `honest` defaults to the planned device, and `share` to the most that keeps each test's mean in bounds.
    At a variable length, the one threshold lies three standard deviations below the expected score.
    """
    Setup(adversary=name, cheat_share=share)
    if name == "optimal":
        return optimal_attack(plan)
    if name == "memory":
        return _gambler(plan)
    cheat = best_classical(plan)
    if name == "classical":
        return cheat
    honest = honest or TableDevice(plan.expected)
    if not isinstance(honest, Memoryless):
        raise InputError(f"an adversary's honest part must be memoryless, and is a {type(honest).__name__}.")
    if name == "coast":
        return AdaptiveDevice((honest, cheat), _Coaster(plan, honest, cheat))
    pattern = simulator.part_time if name == "share" else simulator.burst
    return pattern(honest, cheat, share=boldest_share(plan, honest, cheat) if share is None else share)


def cheating_in_words(name: str, plan: Plan, honest: Memoryless, share: float | None, described: str) -> str:
    """Describe what `adversary` returns, given how its honest part is `described`."""
    if share is None:
        share = boldest_share(plan, honest, best_classical(plan))
    words = {
        "classical": "the best deterministic strategy",
        "memory": "classical strategies chosen by the round before",
        "optimal": "the qubit attack of least entropy at the plan's thresholds",
        "coast": f"classical while the score allows, and otherwise {described}",
        "share": f"classical in {100 * share:.3g}% of the rounds, and otherwise {described}",
        "burst": f"classical in the last {100 * share:.3g}% of the run, and before that {described}",
    }
    return f"adversary: {words[name]}"
