"""Two rounds of devices with quantum memory, and the left side of the inequality (*) of docs/renyi.md."""

from dataclasses import dataclass, fields, replace

import numpy as np
from soundness.powers import dagger, gaussian, sandwiched

from zerobell.bell import Kind

SIDE = 4
"""Each device holds two qubits."""


def nearest_isometry(matrices):
    left, _, right = np.linalg.svd(matrices, full_matrices=False)
    return left @ right


@dataclass(frozen=True)
class Devices:
    """A pure state of Alice, Bob and Eve, and all that the devices do to it.

    A measurement is an isometry, whose two halves are the Kraus operators of the outputs.
    """

    state: np.ndarray
    first: np.ndarray
    """By party and input."""
    between: np.ndarray
    """A unitary on both devices together, for each cell of the first round."""
    second: np.ndarray
    """By the first round's cell, party and input."""

    @classmethod
    def of(cls, state, alice, bob, *, fresh=True):
        """Play a two-qubit strategy twice: on a second copy of its state, or on the same qubits again."""
        pair = np.reshape(state, (2, 2))
        whole = np.einsum("ab,cd,e->acbde", pair, pair, np.eye(4)[0]).reshape(SIDE, SIDE, 4)
        on_first = np.kron(np.array([alice, bob]), np.eye(2)).reshape(2, 2, 2 * SIDE, SIDE)
        on_second = np.kron(np.eye(2), np.array([alice, bob])).reshape(2, 2, 2 * SIDE, SIDE)
        idle = np.tile(np.eye(SIDE**2), (16, 1, 1))
        return cls(whole, on_first, idle, np.array([on_second if fresh else on_first] * 16))

    def kicked(self, rng, size):
        """Return devices nearby, with one of their parts changed at random."""
        name = rng.choice([field.name for field in fields(self)])
        moved = getattr(self, name) + size * gaussian(rng, *getattr(self, name).shape) / 4
        return replace(
            self, **{name: moved / np.linalg.norm(moved) if name == "state" else nearest_isometry(moved)}
        )

    def amplitudes(self, isolated):
        """Return the unnormalised final state, by the cell of each round, then Alice, Bob and Eve.

        Where Alice's device is `isolated`, Bob's learns nothing of her outputs, and the two never interact.
        """
        after = _measured(self.first, self.state)
        second = self.second.copy()
        if isolated:
            second[:, 1] = second[np.arange(16) & ~2, 1]
        else:
            after = (self.between @ after.reshape(16, SIDE**2, -1)).reshape(after.shape)
        return np.array([_measured(kraus, state) for kraus, state in zip(second, after, strict=True)])


def _measured(measurements, state):
    alice, bob = measurements.reshape(2, 2, 2, SIDE, SIDE)
    halfway = np.tensordot(alice, state, 1)
    return (bob[None, :, None, :, None] @ halfway[:, None, :, None]).reshape(16, *state.shape)


def _gathered(plan):
    """Return which cells make up each result that the plan scores, and each result's kind of round."""
    generation = np.eye(16)[4 * plan.device_inputs.position :][:4]
    cells = plan.publication @ np.vstack([np.eye(16), generation])
    return cells, np.minimum(np.arange(len(cells)) // 4, 4)


def _powers(plan, devices, order):
    """Return N for each pair of results, and for each first result alone."""
    blind = plan.kind is Kind.BLIND
    cells, _ = _gathered(plan)
    final = devices.amplitudes(isolated=blind)
    # Eve holds Bob's device too where the randomness is blind.
    roots = final.reshape(16, 16, SIDE if blind else SIDE**2, -1)
    taus = dagger(roots) @ roots
    if blind:
        # She then has his outputs as well, so her state is summed over Alice's alone.
        split = taus.reshape(4, 2, 2, 4, 2, 2, *taus.shape[2:])
        by_cell = sandwiched(split, split.sum(axis=(1, 4), keepdims=True), order).reshape(16, 16)
        return cells @ by_cell @ cells.T, np.zeros(len(cells))
    sigma, firsts = taus[:4, :4].sum(axis=(0, 1)), np.tensordot(cells, taus, 1)
    pairs = np.einsum("lc,kcij->klij", cells, firsts)
    return sandwiched(pairs, sigma, order), sandwiched(firsts[:, :4].sum(axis=1), sigma, order)


def left_side(plan, devices, inflation=0.0):
    """Return Σ μ·2^(β·S)·N over both rounds, with `inflation` bits added to each round's score.

    The bias takes its worst extreme in each round, given the earlier inputs. Unless the randomness is blind,
    the run may also stop after the first round, wherever that raises the sum.
    """
    order = plan.beta / (1 + plan.beta) if plan.kind is Kind.BLIND else plan.beta
    pairs, stopped = _powers(plan, devices, order)
    _, kinds = _gathered(plan)
    chances = np.array(
        [[*(plan.gamma * mu for mu in shares), 1 - plan.gamma] for shares in plan.settings.extremes]
    )
    # Inputs that are hashed are secret too, so their probability enters N.
    weights = chances.astype(float)[:, kinds] ** (1 + order * plan.recycle_inputs)
    weights *= 2 ** (order * (np.array(plan.scores, float) + inflation))
    # By the second round's extreme, and the first round's result.
    onwards = np.maximum(weights @ pairs.T, stopped)
    by_kind = (weights[:, None] * onwards) @ np.eye(5)[kinds]
    return by_kind.max(axis=1).sum(axis=1).max()
