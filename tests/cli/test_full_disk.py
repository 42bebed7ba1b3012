import subprocess
import sys

import pytest

QUICK = ("--class", "chsh", "--kind", "local", "--nodes", "2")


def test_a_full_disk_names_the_file_of_the_result(tmp_path):
    pytest.importorskip("resource")
    script = "import resource as r, sys; r.setrlimit(r.RLIMIT_FSIZE, (999, 999)); "
    script += "from zerobell.cli import main; main(sys.argv[1:])"
    command = [sys.executable, "-B", "-c", script, "run", *QUICK, "--all-test", "--rounds", "1e5"]
    errors = subprocess.run([*command, "--out", tmp_path], capture_output=True, text=True).stderr
    assert errors.endswith(f"cannot write {tmp_path / 'plan.json'}: File too large.\n")
