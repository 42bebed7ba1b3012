import socket
import threading

import numpy as np
import pytest

from zerobell import InputError, RefusalError, keys

LINK = keys.Link.under_white_noise(chsh=2.64, qber=0.018)


@pytest.fixture(scope="session")
def key_plan():
    """The link of Nadlinger et al., at a twenty-fifth of their rounds."""
    return keys.plan(LINK, rounds=60_000, soundness=1e-10, nodes=4)


@pytest.fixture(scope="session")
def station_plan():
    """Stations with coins of their own, a key at x = 1, preprocessing, and a Bob who loses particles."""
    link = keys.Link(keys.Link.under_white_noise(chsh=2.78, qber=0).behaviour, [1, 96, 3, 96, 1, 3], x=1)
    return keys.plan(link, rounds=50_000, soundness=1e-6, settings=(0.7, 0.75), preprocessing=0.02, nodes=4)


@pytest.fixture
def secret(tmp_path):
    """Make a party's copy of a shared secret."""

    def copy(name, seed=0, size=256):
        (tmp_path / name).write_bytes(np.random.default_rng(seed).bytes(size))
        return tmp_path / name

    return copy


class Tap:
    """A stream with only read and write, which notes each frame that it sends and may change it."""

    def __init__(self, end, change):
        self.end, self.change, self.frames = end, change, []

    def read(self, count):
        return self.end.recv(count)

    def write(self, frame):
        self.frames.append(frame)
        self.end.sendall(self.change(frame) if self.change else frame)
        return len(frame)


@pytest.fixture
def meet():
    """Let two parties talk. Return each one's result or error, and the frames that each has sent."""

    def talk(*parties, changes=(None, None), timeout=30):
        taps, answers = list(map(Tap, socket.socketpair(), changes)), [None, None]

        def side(k):
            try:
                answers[k] = parties[k].exchange(taps[k], timeout=timeout)
            except (RefusalError, InputError) as error:
                answers[k] = error
            finally:
                taps[k].end.shutdown(socket.SHUT_RDWR)

        (other := threading.Thread(target=side, args=(1,))).start()
        side(0)
        other.join()
        for tap in taps:
            tap.end.close()
        return *answers, taps[0].frames, taps[1].frames

    return talk
