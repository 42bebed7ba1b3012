"""What the sdist and the wheel hold. `make test-wheel` runs every command from the installed wheel."""

import shutil
import subprocess
import sys
import tarfile
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
IGNORED = [".git", *(line.strip("/") for line in (ROOT / ".gitignore").read_text().split())]


def files_in(source, *folders):
    paths = (path for folder in folders for path in (source / folder).rglob("*"))
    return {path.relative_to(source).as_posix() for path in paths if path.is_file()}


def test_the_sdist_holds_the_project_and_its_wheel_holds_the_package(tmp_path, monkeypatch):
    source = shutil.copytree(ROOT, tmp_path / "source", ignore=shutil.ignore_patterns(*IGNORED))
    package = files_in(source, "zerobell")
    others = files_in(source, "checker", "examples", "tests") | {"CITATION.cff", "docs/conf.py"}

    # The builder is the one already installed, so the test needs no network. With no compiler, it is quick,
    # and shows that the package builds without one.
    monkeypatch.setenv("CC", "no-such-compiler")
    build = [sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, source]
    subprocess.run(build, check=True, capture_output=True)

    with tarfile.open(next(tmp_path.glob("*.tar.gz"))) as sdist:
        assert (package | others) - {name.partition("/")[2] for name in sdist.getnames()} == set()
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert {name for name in package - set(wheel.namelist()) if not name.endswith((".c", ".h"))} == set()
