import tomllib
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def samples():
    """Made-up files in the formats of NIST, CURBy, Weihs and S-Fifteen."""
    return Path(__file__).with_name("samples")


@pytest.fixture(scope="session")
def example():
    """The keys of a description that comes with the project."""
    folder = Path(__file__).parents[3] / "examples" / "stations"
    return lambda name: tomllib.loads((folder / f"{name}.toml").read_text())
