"""Rounds, a clock and keys for the tests of the beacon."""

import json

import numpy as np
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import rsa

from zerobell import bell

WINS = np.array([a ^ b == x & y for x, y, a, b in bell.CELLS])
TERMS = {"settings": bell.Settings(), "kind": bell.Kind.GLOBAL, "soundness": 1e-6}
START = 1_798_761_597_000
"""Three seconds before the year 2027."""


class Clock:
    """Time passes only in sleep."""

    def __init__(self):
        self.now = START / 1000 - 0.5

    def time(self):
        return self.now

    def sleep(self, seconds):
        self.now = round(self.now + seconds, 6)


def rounds(count, *, seed=0, win=0.84):
    rng = np.random.default_rng(seed)
    x, y, a = rng.random((3, count)) < 0.5
    return np.column_stack([x, y, a, a ^ (x & y) ^ (rng.random(count) > win)]).astype(np.int8)


def write_key(path):
    form = serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    path.touch(0o600)
    path.write_bytes(rsa.generate_private_key(65537, 2048).private_bytes(*form))
    return path


def stored(folder, index, name="pulse.json"):
    document = json.loads((folder / f"block-{index:06}" / name).read_text())
    return document.get("pulse", document)
