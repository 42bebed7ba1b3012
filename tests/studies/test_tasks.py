import os
import subprocess
import sys
import time

import numpy as np
import psutil
import pytest
from threadpoolctl import threadpool_info

from zerobell import InputError
from zerobell.studies.tasks import run_tasks

NUMBERS = {str(number): number for number in range(12)}
SQUARES = {name: number**2 for name, number in NUMBERS.items()}


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_local_workers_are_other_processes_with_one_blas_thread_each():
    def look(number):
        return os.getpid(), int(np.square(number)), [pool["num_threads"] for pool in threadpool_info()]

    answers = run_tasks(look, NUMBERS, workers=2)
    assert {name: square for name, (_, square, _) in answers.items()} == SQUARES
    assert all(pid != os.getpid() and set(threads) <= {1} for pid, _, threads in answers.values())


def test_a_study_resumes_after_its_last_whole_line(tmp_path):
    journal, calls = tmp_path / "journal", []

    def square(number):
        calls.append(number)
        if len(calls) == 6:
            raise KeyboardInterrupt
        return number**2

    with pytest.raises(KeyboardInterrupt):
        run_tasks(square, NUMBERS, journal=journal, workers=1)
    journal.write_bytes(journal.read_bytes()[:-3])
    for _ in range(2):
        assert run_tasks(square, NUMBERS, journal=journal, workers=1) == SQUARES
        assert calls == [*range(6), *range(4, 12)]


def test_another_study_or_another_file_is_refused_and_left_alone(tmp_path):
    run_tasks(abs, NUMBERS, journal=tmp_path / "journal", study="one", workers=1)
    (tmp_path / "notes").write_text("mine")
    for name, message in (("journal", "other options"), ("notes", "not a valid journal")):
        before = (tmp_path / name).read_bytes()
        with pytest.raises(InputError, match=message):
            run_tasks(abs, NUMBERS, journal=tmp_path / name, study="two", workers=1)
        assert (tmp_path / name).read_bytes() == before


def test_a_local_worker_that_dies_is_a_clear_error():
    with pytest.raises(InputError, match="a worker process died"):
        run_tasks(os._exit, NUMBERS, workers=2)


def test_local_workers_do_not_outlive_a_killed_parent(tmp_path):
    script = """
import os, pathlib, time
from zerobell.studies.tasks import run_tasks
run_tasks(lambda _: (pathlib.Path(str(os.getpid())).touch(), time.sleep(100)), {"a": 0, "b": 0}, workers=2)
"""
    with subprocess.Popen([sys.executable, "-c", script], cwd=tmp_path, stderr=subprocess.DEVNULL) as parent:
        try:
            wait_for(lambda: len(list(tmp_path.iterdir())) == 2)
            workers = [psutil.Process(int(path.name)) for path in tmp_path.iterdir()]
        finally:
            parent.kill()

    def alive(worker):
        try:
            return worker.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    wait_for(lambda: not any(map(alive, workers)))


@pytest.mark.parametrize(("task", "last_words"), [("abs", "done"), ("time.sleep", "must be non-negative")])
def test_workers_end_without_pgrep_or_psutil(tmp_path, task, last_words):
    script = f"""
import sys, time
sys.modules["psutil"] = None
from zerobell.studies.tasks import run_tasks
run_tasks({task}, {{"fails": -1, "lasts": 1000}}, workers=2)
sys.exit("done")
"""
    bare = os.environ | {"PATH": str(tmp_path)}
    ended = subprocess.run(
        [sys.executable, "-c", script], env=bare, capture_output=True, text=True, timeout=100
    )
    assert last_words in ended.stderr
    assert task != "abs" or ended.stderr == "done\n"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"workers": 0}, "1 or more"),
        ({"scheduler": "bad://"}, "an address such as"),
        ({"workers": 2, "scheduler": "x"}, "only one"),
    ],
)
def test_a_senseless_choice_of_workers_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        run_tasks(abs, NUMBERS, **options)
