"""Rényi powers and distances of explicit operators, from their definitions."""

import numpy as np


def dagger(matrices):
    return matrices.conj().swapaxes(-1, -2)


def gaussian(rng, *shape):
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


def power(operators, exponent):
    """Raise positive operators to a power on their support."""
    values, vectors = np.linalg.eigh(operators)
    support = values > 1e-13
    scaled = np.where(support, np.where(support, values, 1) ** exponent, 0)
    return vectors * scaled[..., None, :] @ dagger(vectors)


def sandwiched(taus, sigma, beta):
    """Return N = tr (σ^(-β/2α)·τ·σ^(-β/2α))^α for each τ."""
    bread = power(sigma, -beta / (2 + 2 * beta))
    return (np.linalg.eigvalsh(bread @ taus @ bread).clip(0) ** (1 + beta)).sum(axis=-1)


def trace_norm(operators):
    return np.abs(np.linalg.eigvalsh(operators)).sum(axis=-1)
