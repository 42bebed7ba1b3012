import json
import os
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

from zerobell.cli import main

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")

# The workers fill the cores, where further BLAS threads only wait on each other. Commands share bytecode.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)


@pytest.fixture(scope="session", autouse=True)
def _private_cache(tmp_path_factory):
    """Share one cache among the workers of a test run, and leave the user's alone.

    ZEROBELL_TEST_CACHE names a folder that keeps the proofs from one test run to the next.
    """
    base = tmp_path_factory.getbasetemp()
    with pytest.MonkeyPatch.context() as patch:
        root = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
        patch.setenv("ZEROBELL_CACHE", os.environ.get("ZEROBELL_TEST_CACHE") or str(root / "cache"))
        yield


@pytest.fixture(scope="session")
def shared_data():
    """Public measurements and test vectors, which the project does not carry."""
    folder = Path(os.environ.get("ZEROBELL_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the public measurements are absent; set ZEROBELL_DATA to their folder")
    return folder


@dataclass
class Finished:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)

    @property
    def words(self):
        """All that was printed, on one line, so that a phrase is found wherever it was wrapped."""
        return " ".join(f"{self.out} {self.err}".split())


@pytest.fixture
def cli(capsys):
    """Run the command line in this process: cli("rate", "--class", "2a", "--json").json."""

    def run(*arguments):
        capsys.readouterr()
        status = main([str(argument) for argument in arguments])
        return Finished(status, *capsys.readouterr())

    return run
