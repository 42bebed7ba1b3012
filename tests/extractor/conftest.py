import numpy as np
import pytest

from zerobell.extractor.kernel._convolution import BACKENDS


@pytest.fixture
def rng():
    return np.random.default_rng(2401)


@pytest.fixture(params=BACKENDS)
def each_backend(request, monkeypatch):
    """Run a test once on every path that this machine has."""
    monkeypatch.setenv("ZEROBELL_BACKEND", request.param)
    return request.param
