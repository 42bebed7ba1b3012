import gzip
import shutil
from pathlib import Path

import pytest


@pytest.fixture
def v1(tmp_path, monkeypatch):
    """Work in a copy of the files that release 0.1.0 wrote, unpacked."""
    shutil.copytree(Path(__file__).parent / "v1", tmp_path, dirs_exist_ok=True)
    for path in tmp_path.glob("*.gz"):
        path.with_suffix("").write_bytes(gzip.decompress(path.read_bytes()))
    monkeypatch.chdir(tmp_path)
    return tmp_path
