"""Explicit two-qubit strategies, which bound a rate from above. Nothing here is trusted."""

from zerobell.certification.attacks._attack import Attack, Strategy, attack, best_strategy
from zerobell.certification.attacks._guessing import guessing_attack
from zerobell.certification.attacks._qubits import Qubits, deterministic_vectors, random_vectors
from zerobell.certification.attacks._search import descend, search
from zerobell.certification.attacks._slack import Slack

__all__ = [
    "Attack",
    "Qubits",
    "Slack",
    "Strategy",
    "attack",
    "best_strategy",
    "descend",
    "deterministic_vectors",
    "guessing_attack",
    "random_vectors",
    "search",
]
