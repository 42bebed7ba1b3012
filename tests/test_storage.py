"""Files are whole or absent, and of two writers with one name only one succeeds."""

import errno
import os
import subprocess
import sys

import pytest

from zerobell._errors import InputError
from zerobell._storage import keeping_files, numbering_old_files, whole_file


def write(path, content):
    with whole_file(path) as stream:
        stream.write(content)


def test_a_file_is_replaced_only_outside_the_guard(tmp_path):
    write(path := tmp_path / "file", b"first")
    with keeping_files(), pytest.raises(InputError, match="file already exists"):
        write(path, b"second")
    assert path.read_bytes() == b"first"
    write(path, b"third")
    assert path.read_bytes() == b"third"


@pytest.mark.parametrize("hard_links", [True, False])
def test_of_two_writers_at_once_the_later_fails_and_leaves_the_earlier_file(
    hard_links, tmp_path, monkeypatch
):
    def no_link(source, target):
        raise OSError(errno.EPERM, "Operation not permitted")

    if not hard_links:
        monkeypatch.setattr(os, "link", no_link)
    path = tmp_path / "file"

    def be_overtaken():
        with whole_file(path) as slow:
            slow.write(b"slow")
            write(path, b"quick")

    with keeping_files(), pytest.raises(InputError, match="already exists"):
        be_overtaken()
    assert [each.read_bytes() for each in tmp_path.iterdir()] == [b"quick"]


def test_an_old_file_gets_its_number_only_once_the_new_one_is_whole(tmp_path):
    write(path := tmp_path / "a.json", b"first")
    write(tmp_path / "a.1.json", b"other")
    with numbering_old_files() as moved:
        with pytest.raises(TimeoutError), whole_file(path):
            raise TimeoutError
        assert (moved, path.read_bytes()) == ({}, b"first")
        write(path, b"second")
    assert moved == {path: tmp_path / "a.2.json"}
    found = {each.name: each.read_bytes() for each in tmp_path.iterdir()}
    assert found == {"a.json": b"second", "a.1.json": b"other", "a.2.json": b"first"}


def test_a_link_to_nowhere_is_kept_too(tmp_path):
    (path := tmp_path / "link").symlink_to(tmp_path / "absent")
    with keeping_files(), pytest.raises(InputError, match="already exists"):
        write(path, b"bits")
    assert path.is_symlink()


@pytest.mark.parametrize("size", [200, 200_000])
def test_a_write_that_fails_names_its_file_and_leaves_nothing(size, tmp_path):
    pytest.importorskip("resource")
    script = f"""
import resource
from zerobell._storage import whole_file
resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))
with whole_file({str(tmp_path / "key.bin")!r}) as stream:
    stream.write(bytes({size}))
"""
    errors = subprocess.run([sys.executable, "-B", "-c", script], capture_output=True, text=True).stderr
    assert errors.endswith(f"InputError: cannot write {tmp_path / 'key.bin'}: File too large.\n")
    assert not list(tmp_path.iterdir())


def test_a_journal_that_cannot_grow_is_named_and_keeps_its_answers(tmp_path):
    pytest.importorskip("resource")
    script = f"""
import resource
from zerobell.studies.tasks import run_tasks
resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500))
run_tasks(str, dict(short="a", long="b" * 999), journal={str(tmp_path / "journal")!r}, workers=1)
"""
    errors = subprocess.run([sys.executable, "-B", "-c", script], capture_output=True, text=True).stderr
    assert errors.endswith(f"InputError: cannot write {tmp_path / 'journal'}: File too large.\n")
    assert '["short", "a"]\n' in (tmp_path / "journal").read_text()


def test_another_error_in_the_block_is_not_blamed_on_the_file(tmp_path):
    with pytest.raises(TimeoutError), whole_file(tmp_path / "file"):
        raise TimeoutError(errno.ETIMEDOUT, "the device did not answer")
    assert not list(tmp_path.iterdir())
