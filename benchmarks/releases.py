"""An earlier release as a peer, and whole commands under it or under this tree."""

import os
import subprocess
import sys
from pathlib import Path

from timing import timed

PROJECT = Path(__file__).parents[1]


def built(commit, folder):
    """Return a folder from which that commit of this project can be imported."""
    clone = folder / commit
    subprocess.run(["git", "clone", "--quiet", "--no-checkout", PROJECT, clone], check=True)
    subprocess.run(["git", "checkout", "--quiet", commit], cwd=clone, check=True)
    install = [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "-t", "built", "."]
    subprocess.run(install, cwd=clone, check=True)
    return clone / "built"


def cold(code, arguments, folder):
    """Run a command in a new folder, with an empty cache. Return its seconds, and what it printed."""
    folder.mkdir()
    environment = os.environ | {"ZEROBELL_CACHE": str(folder / "cache"), "PYTHONPATH": str(code)}
    command = [sys.executable, "-m", "zerobell", *arguments]
    seconds, done = timed(
        subprocess.run,
        command,
        cwd=folder,
        env=environment,
        check=True,
        capture_output=True,
        encoding="utf-8",
    )
    return seconds, done.stdout
