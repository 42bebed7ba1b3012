import base64
import io
import os
import re
import shutil
import signal
import stat
import subprocess
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

from zerobell import extractor
from zerobell.extractor.kernel import is_compiled

N, M = 1000, 301
SOURCE, SEED = np.random.default_rng(4).integers(2, size=N), np.random.default_rng(5).integers(2, size=1400)
FILES = ("in.bin", "--hash-seed", "seed.bin", "--out", "out.bin")
FORMS = Path(__file__).with_name("bit_files")
COMMAND = (sys.executable, "-m", "zerobell", "extract")


def toeplitz(n, m):
    return SEED[(np.arange(m)[:, None] - np.arange(n)) % (n + m - 1)] @ SOURCE[:n] % 2


def packed(bits):
    return np.packbits(bits).tobytes()


def contents():
    return {path.name: path.read_bytes() for path in Path().iterdir()}


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in.bin").write_bytes(packed(SOURCE))
    Path("seed.bin").write_bytes(packed(SEED))


def test_the_output_is_the_matrix_times_the_input_and_is_private(cli):
    answer = cli("extract", *FILES, "--bits", M, "--json").json
    assert (answer["input_bits"], answer["seed_bits"], answer["output_bits"]) == (N, N + M - 1, M)
    assert Path("out.bin").read_bytes() == packed(toeplitz(N, M))
    assert stat.S_IMODE(Path("out.bin").stat().st_mode) == 0o600


def test_an_input_may_end_inside_a_byte(cli):
    assert "No entropy was checked" in cli("extract", *FILES, "--bits", 9, "--input-bits", 997).out
    assert Path("out.bin").read_bytes() == packed(toeplitz(997, 9))


def test_modified_toeplitz_adds_the_end_of_the_input(cli):
    cli("extract", *FILES, "--bits", M, "--method", "modified-toeplitz")
    matrix = np.hstack([SEED[(np.arange(M)[:, None] - np.arange(N - M)) % (N - 1)], np.eye(M, dtype=int)])
    assert Path("out.bin").read_bytes() == packed(matrix @ SOURCE % 2)


@pytest.mark.parametrize(
    ("method", "bits"), [("toeplitz", 338), ("almost-universal", 268), ("trevisan", 234)]
)
def test_min_entropy_and_error_choose_the_length(method, bits, cli):
    # 400 less 2·32 - 2; less 4·32 + 3.0014; and less 4·(32 + log2 234) + 6.
    Path("seed.bin").write_bytes(np.random.default_rng(6).bytes(10_000))
    finished = cli("extract", *FILES, "--min-entropy", 400, "--error", 2**-32, "--method", method, "--json")
    assert finished.json["output_bits"] == bits
    assert Path("out.bin").stat().st_size == -(-bits // 8)


def test_too_little_entropy_is_an_honest_no(cli):
    finished = cli("extract", *FILES, "--min-entropy", 0.9, "--error", 2**-32, "--json")
    assert (finished.status, finished.json["output_bits"], finished.json["min_entropy_needed"]) == (1, 0, 63)
    assert not Path("out.bin").exists()


def test_a_length_that_no_such_input_could_give_is_warned_of(cli):
    assert "Warning" in cli("extract", *FILES, "--bits", 300, "--input-bits", 300, "--error", 1e-9).out


def test_formats_follow_the_suffix_or_the_option(cli):
    Path("in.txt").write_text("\n".join(map(str, SOURCE)))
    Path("seed.dat").write_text(packed(SEED).hex())
    cli(
        "extract",
        "in.txt",
        "--hash-seed",
        "seed.dat",
        "--seed-format",
        "hex",
        "--bits",
        M,
        "--out",
        "out.npy",
    )
    assert np.array_equal(np.load("out.npy"), toeplitz(N, M))


def test_a_pipe_is_read(cli):
    reader, writer = os.pipe()
    os.write(writer, packed(SOURCE))
    os.close(writer)
    cli("extract", f"/dev/fd/{reader}", *FILES[1:], "--bits", M)
    os.close(reader)
    assert Path("out.bin").read_bytes() == packed(toeplitz(N, M))


def test_an_earlier_output_is_replaced_only_by_force(cli):
    Path("out.bin").write_bytes(b"key")
    assert "--force" in cli("extract", *FILES, "--bits", M).err
    assert cli("extract", *FILES, "--bits", 999, "--force").status == 2
    assert Path("out.bin").read_bytes() == b"key"
    assert cli("extract", *FILES, "--bits", M, "--force").status == 0
    assert Path("out.bin").read_bytes() == packed(toeplitz(N, M))


def test_force_writes_through_a_link(cli):
    Path("key.bin").write_bytes(b"key")
    Path("out.bin").symlink_to("key.bin")
    cli("extract", *FILES, "--bits", M, "--force")
    assert Path("out.bin").is_symlink()
    assert Path("key.bin").read_bytes() == packed(toeplitz(N, M))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "--bits, or --min-entropy with --error"),
        ("--bits 0", "--bits must be a whole number from 1 up"),
        ("--bits 1001", "more than the input's 1,000"),
        ("--bits 402", "has 1,400 bits, and toeplitz needs 1,401"),
        ("--bits 8 --hash-seed short.txt", "has 4 bits, and toeplitz needs 1,007"),
        ("--bits 8 --hash-seed bad.txt", "line 1 has '2'"),
        ("--bits 8 --hash-seed digits.bin", "looks like the format text.*--seed-format"),
        ("--bits 8 --hash-seed absent.bin", "cannot read absent.bin"),
        ("--bits 8 --hash-seed .", "cannot read ."),
        ("--bits 8 --hash-seed in.bin", "is the input itself"),
        ("--bits 8 --out in.bin --force", "is the input or the seed"),
        ("--bits 8 --out absent/out.bin", "the folder absent does not exist"),
        ("--bits 8 --save-seed kept.bin", "keeps the seed of --hash-seed os"),
        ("--bits 8 --hash-seed os --save-seed out.bin", "is the output"),
        ("--bits 8 --hash-seed os --save-seed in.bin --force", "is the input"),
        ("--bits 8 --hash-seed os --save-seed seed.bin", "--save-seed seed.bin already exists"),
        ("--bits 8 --hash-seed os --save-seed -", "needs a file to keep its seed"),
        ("--bits 8 --input-bits 1001", "holds only 1,000"),
        ("--bits 8 --method trevisan", "needs --error"),
        ("--bits 8 --method sha", "invalid choice"),
        ("--min-entropy 100", "needs --error"),
        ("--min-entropy -1 --error 1e-9", "cannot be negative"),
        ("--min-entropy 1001 --error 1e-9", "more than the input's"),
        ("--min-entropy 100 --error 1", "--error must be above 0"),
        ("--min-entropy 100 --error 1e-9 --bits 99", "allow only 42"),
    ],
)
def test_bad_input_gets_one_error_and_changes_no_file(arguments, message, cli):
    Path("short.txt").write_text("0110")
    Path("bad.txt").write_text("012" * 999)
    Path("digits.bin").write_text("01" * 999)
    before = contents()
    finished = cli("extract", *FILES, *arguments.split(), "--json")
    assert finished.status == 2
    assert re.search(message, finished.json["error"])
    assert contents() == before


def test_an_empty_input_is_refused(cli):
    Path("in.bin").write_bytes(b"")
    assert "holds no bits" in cli("extract", *FILES, "--bits", 1).err


def test_a_job_that_will_not_fit_in_memory_is_refused_before_it_is_read(cli):
    os.truncate("in.bin", 2**40)
    os.truncate("seed.bin", 2**41)
    finished = cli("extract", *FILES, "--bits", "4e12")
    assert (finished.status, "GiB of memory" in finished.err) == (2, True)
    assert sorted(path.name for path in Path().iterdir()) == ["in.bin", "seed.bin"]
    Path("in.bin").unlink()
    Path("seed.bin").unlink()


def follow(cli, *arguments):
    """Run a command that is refused, and then again with the last options that its message advises."""
    refused = cli("extract", *arguments)
    assert refused.status == 2
    advice = re.findall(r"[Uu]se (--[a-z-]+ [a-z0-9-]+(?: --error [\de-]+)?)", refused.words)
    followed = cli("extract", *arguments, *advice[-1].split(), "--json")
    assert followed.status == 0, followed.words
    return refused.words, followed.json


def test_it_is_a_filter_with_nothing_but_the_bits_on_standard_output():
    arguments = [*COMMAND, "-", "--hash-seed", "seed.bin", "--out", "-"]
    done = subprocess.run([*arguments, "--bits", str(M)], input=packed(SOURCE), capture_output=True)
    assert (done.returncode, done.stdout) == (0, packed(toeplitz(N, M)))
    assert b"301 bits on standard output" in done.stderr
    arguments += ["--min-entropy", "9", "--error", "1e-9"]
    no = subprocess.run(arguments, input=packed(SOURCE), capture_output=True)
    assert (no.returncode, no.stdout) == (1, b"")
    assert sorted(contents()) == ["in.bin", "seed.bin"]


@pytest.fixture
def stdin(monkeypatch):
    return lambda content: monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))


def test_the_seed_may_come_on_standard_input_but_not_with_the_input(cli, stdin):
    stdin(base64.b64encode(packed(SEED)))
    assert "cannot be both" in cli("extract", "-", *FILES[3:], "--hash-seed", "-", "--bits", M).err
    cli("extract", *FILES, "--hash-seed", "-", "--seed-format", "base64", "--bits", M)
    assert Path("out.bin").read_bytes() == packed(toeplitz(N, M))


def test_a_pipe_that_ends_early_leaves_nothing(cli, stdin):
    stdin(packed(SOURCE))
    finished = cli("extract", "-", *FILES[3:], "--hash-seed", "os", "--bits", M, "--input-bits", 1001)
    assert "holds only 1,000" in finished.err
    assert sorted(contents()) == ["in.bin", "seed.bin"]


def test_a_redirected_input_is_not_its_own_seed(cli, monkeypatch):
    with Path("seed.bin").open() as redirected:
        monkeypatch.setattr(sys, "stdin", redirected)
        assert "is the input itself" in cli("extract", "-", *FILES[1:], "--bits", 1).err


@pytest.mark.parametrize("weak", [(), ("--seed-min-entropy", 1300, "--min-entropy", 900, "--error", 1e-9)])
def test_a_copy_of_the_input_is_no_seed(cli, weak):
    Path("in.bin").write_bytes(Path("seed.bin").read_bytes()[:125])
    assert "or a copy of it" in cli("extract", *FILES, "--bits", 8, *weak).words
    assert sorted(contents()) == ["in.bin", "seed.bin"]


def test_a_seed_too_weak_for_any_bit_is_named(cli):
    finished = cli("extract", *FILES, "--min-entropy", 900, "--error", 1e-9, "--seed-min-entropy", 400)
    assert (finished.status, "leaves the seed 1,000 bits short" in finished.words) == (1, True)


def test_json_and_the_bits_do_not_share_standard_output(cli):
    assert "a file name" in cli("extract", *FILES, "--bits", M, "--out", "-", "--json").json["error"]


def test_a_terminal_gets_hex_and_no_raw_bytes(cli, monkeypatch):
    screen, terminal = pytest.importorskip("pty").openpty()
    with os.fdopen(terminal, "w") as stream, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", stream)
        arguments = ("extract", *FILES, "--bits", 16, "--out", "-")
        assert "Add --out-format hex" in cli(*arguments).err
        assert cli(*arguments, "--out-format", "hex").status == 0
        assert os.read(screen, 4).decode() == packed(toeplitz(N, 16)).hex()
    os.close(screen)


@pytest.mark.parametrize(("kept", "options"), [("out.bin.seed", ()), ("s.hex", ("--save-seed", "s.hex"))])
def test_a_seed_from_the_system_is_fresh_and_is_saved_so_that_it_gives_the_same_bits(kept, options, cli):
    drawn = ("extract", *FILES, "--bits", M, "--hash-seed", "os", *options)
    assert cli(*drawn, "--json").json["saved_seed"] == kept
    cli("extract", *FILES, "--bits", M, "--hash-seed", kept, "--out", "again.bin")
    assert Path("again.bin").read_bytes() == Path("out.bin").read_bytes()
    cli(*drawn, "--force")
    assert Path("again.bin").read_bytes() != Path("out.bin").read_bytes()


def test_a_piped_output_needs_a_place_for_a_drawn_seed(cli):
    arguments = ["in.bin", "--hash-seed", "os", "--bits", str(M), "--out", "-"]
    assert "--save-seed" in cli("extract", *arguments).err
    bits = subprocess.run([*COMMAND, *arguments, "--save-seed", "kept"], capture_output=True).stdout
    assert bits == bytes(extractor.extract(SOURCE, Path("kept").read_bytes(), M))


@pytest.mark.parametrize("seed", ["seed.bin", "os"])
def test_of_two_runs_at_once_one_fails_and_the_files_of_the_other_stay(seed, cli, monkeypatch):
    arguments, finish, quick = ("extract", *FILES, "--hash-seed", seed), extractor.Hasher.finish, {}

    def be_overtaken(hasher):
        monkeypatch.setattr(extractor.Hasher, "finish", finish)
        assert cli(*arguments, "--bits", 64).status == 0
        quick.update({name: content for name, content in contents().items() if name[0] != "."})
        return finish(hasher)

    monkeypatch.setattr(extractor.Hasher, "finish", be_overtaken)
    slow = cli(*arguments, "--bits", M)
    assert (slow.status, "already exists" in slow.err, "add --force" in slow.err) == (2, True, True)
    assert contents() == quick
    assert len(quick["out.bin"]) == 8


@pytest.mark.parametrize(
    ("length", "method", "bits"),
    [
        ("--bits 64", "almost-universal", 64),
        ("--min-entropy 400 --error 2.32e-10", "almost-universal", 268),
        ("--bits 900", "modified-toeplitz", 900),
        ("--min-entropy 100 --error 1e-9", "modified-toeplitz", 42),
    ],
)
def test_a_short_seed_gets_a_family_that_it_serves(length, method, bits, cli):
    os.truncate("seed.bin", 125)
    message, answer = follow(cli, *FILES, *length.split())
    assert (answer["method"], answer["output_bits"]) == (method, bits)
    assert f"only {answer['seed_bits']:,} bits of seed and gives {bits} bits" in message


def test_no_family_is_advised_for_a_seed_that_serves_none(cli):
    os.truncate("seed.bin", 20)
    message = cli("extract", *FILES, "--bits", 64).err
    assert ("has 160 bits" in message, "--method" in message) == (True, False)


def test_a_seed_that_will_not_fit_the_disk_is_refused_with_one_that_will(cli, monkeypatch):
    usage = shutil.disk_usage(".")._replace(free=100)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    assert "has 100 free" in follow(cli, *FILES, "--bits", 64, "--hash-seed", "os")[0]
    assert Path("out.bin.seed").stat().st_size <= 100


ADC = (FORMS / "adc_16bit_input.bin", "--bits", 256, "--out", "out.bin", "--hash-seed")


@pytest.mark.parametrize(
    ("name", "form", "decode"),
    [
        ("seed_base64.bin", "base64", base64.b64decode),
        ("seed_decimal_bytes.dat", "decimal", lambda content: bytes(map(int, content.split()))),
    ],
)
@pytest.mark.parametrize("named", [None, "packed", "hex"])
def test_an_encoded_seed_is_refused_with_its_format_and_is_then_decoded(name, form, decode, named, cli):
    _, answer = follow(cli, *ADC, FORMS / name, *(("--seed-format", named) if named else ()))
    assert answer["seed_format"] == form
    expected = extractor.extract(ADC[0].read_bytes(), decode((FORMS / name).read_bytes()), 256)
    assert Path("out.bin").read_bytes() == bytes(expected)


def test_a_seed_with_one_bit_in_each_word_is_refused(cli):
    assert "must hold uniform random bits" in follow(cli, *ADC, FORMS / "seed_int64_bits.bin")[0]


def test_a_repeat_beyond_the_bits_that_are_used_still_shows_a_bad_seed(cli):
    Path("seed.bin").write_bytes(packed(SEED) + packed(SEED)[:50])
    assert "from byte 175 on it repeats" in cli("extract", *FILES, "--bits", M).err


def test_numpys_default_text_is_read(cli):
    path = FORMS / "bits_savetxt_default.txt"
    answer = cli("extract", path, *FILES[1:], "--bits", 64, "--json").json
    assert (answer["input_bits"], answer["input_format"]) == (128, "savetxt")
    assert Path("out.bin").read_bytes() == bytes(extractor.extract(np.loadtxt(path), SEED, 64))


@pytest.mark.parametrize(
    ("name", "form", "named"),
    [("in.dat", form, None) for form in extractor.FORMATS if not form.startswith("packed")]
    + [("in.npy", "packed-npy", None), ("in.txt", "hex", None), ("in.hex", "decimal", None)]
    + [("in.txt", "savetxt", "text"), ("in.npy", "npy", "packed-npy")],
)
def test_a_misnamed_input_is_read_with_the_format_that_is_advised(name, form, named, cli):
    with Path(name).open("wb") as stream:
        if named == "packed-npy":
            np.save(stream, SOURCE)
        else:
            extractor.write_bits(stream, extractor.Bits.pack(SOURCE), format=form)
    follow(cli, name, *FILES[1:], "--bits", M, *(("--input-format", named) if named else ()))
    assert Path("out.bin").read_bytes() == packed(toeplitz(N, M))


def test_a_heading_and_a_table_are_read_once_mended_as_advised(cli):
    np.save("in.npy", SOURCE.reshape(10, -1))
    np.savetxt("in.txt", SOURCE, header="run seven", comments="")
    arguments = (*FILES[1:], "--bits", M, "--force")
    assert "ravel()" in cli("extract", "in.npy", *arguments).err
    assert "start a heading with '# '" in cli("extract", "in.txt", *arguments).err
    np.save("in.npy", np.load("in.npy").ravel())
    Path("in.txt").write_text("# " + Path("in.txt").read_text())
    for name in ("in.npy", "in.txt"):
        assert cli("extract", name, *arguments).status == 0
        assert Path("out.bin").read_bytes() == packed(toeplitz(N, M))


def test_a_job_too_long_for_trevisan_is_done_by_the_family_that_it_advises(cli):
    os.truncate("in.bin", 10**6)
    arguments = ("extract", *FILES, "--bits", 2e6, "--error", 1e-9, "--hash-seed", "os", "--method")
    assert "Use almost-universal" in cli(*arguments, "trevisan").err
    assert cli(*arguments, "almost-universal").status == 0


def test_a_long_pipe_waits_in_the_temporary_folder(cli, stdin, monkeypatch, tmp_path):
    monkeypatch.setattr("zerobell.extractor.formats._reader._IN_MEMORY", 10)
    monkeypatch.setattr(tempfile, "tempdir", "absent")
    stdin(packed(SOURCE))
    assert "Set the variable TMPDIR" in cli("extract", "-", *FILES[1:], "--bits", M).err
    monkeypatch.setattr(tempfile, "tempdir", None)
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    stdin(packed(SOURCE))
    cli("extract", "-", *FILES[1:], "--bits", M)
    assert Path("out.bin").read_bytes() == packed(toeplitz(N, M))
    assert sorted(contents()) == ["in.bin", "out.bin", "seed.bin"]


def test_a_closed_standard_input_is_an_error(cli, monkeypatch):
    monkeypatch.setattr(sys, "stdin", None)
    assert "standard input is closed" in cli("extract", "-", *FILES[1:], "--bits", M).err


@pytest.mark.skipif(os.name != "posix", reason="reads a POSIX device")
def test_an_endless_device_needs_a_length(cli):
    arguments = ("extract", "/dev/zero", *FILES[1:], "--bits", 16)
    assert "with --input-bits" in cli(*arguments).err
    assert cli(*arguments, "--input-bits", N).status == 0
    assert Path("out.bin").read_bytes() == bytes(2)


def test_an_output_that_others_can_read_is_warned_of(cli, monkeypatch):
    assert "Note:" not in cli("extract", *FILES, "--bits", M).words.replace("Note: zerobell was", "")
    touch = Path.touch
    monkeypatch.setattr(Path, "touch", lambda path, **_: (touch(path), path.chmod(0o666)))
    assert "has its folder's permissions" in cli("extract", *FILES, "--bits", M, "--force").words


@pytest.mark.skipif(not is_compiled(), reason="the C kernel was not built")
@pytest.mark.parametrize("method", ["toeplitz", "almost-universal"])
def test_a_long_input_is_not_held_and_gives_the_bits_of_one_that_is(method, cli, monkeypatch):
    monkeypatch.setattr("zerobell.extractor.families._toeplitz._SHORTEST_TILE", 2**23)
    monkeypatch.setattr("zerobell.extractor.families._polynomial._GROUP_BITS", 2**21)
    rng, size = np.random.default_rng(8), 2**25
    Path("in.bin").write_bytes(source := rng.bytes(size))
    Path("seed.bin").write_bytes(seed := rng.bytes(size + 999))
    tracemalloc.start()
    cli("extract", *FILES, "--bits", M, "--method", method, "--error", 1e-9)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < size / 2
    held = extractor.extract(source, seed, M, method=method, error=1e-9)
    assert Path("out.bin").read_bytes() == bytes(held)


@pytest.mark.skipif(os.name != "posix", reason="sends a POSIX signal")
def test_ctrl_c_ends_a_long_hash_and_leaves_nothing():
    arguments = "/dev/zero --input-bits 1e13 --bits 1e7 --method almost-universal --error 1e-9"
    command = [*COMMAND, *arguments.split(), "--hash-seed", "os", "--out", "out.bin"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            next(line for line in process.stderr if line.startswith("hashing"))
            time.sleep(0.3)
            process.send_signal(signal.SIGTERM)  # It acts as Ctrl-C, which a background job ignores.
            assert process.wait(10) == 130
        finally:
            process.kill()
    assert sorted(contents()) == ["in.bin", "seed.bin"]
