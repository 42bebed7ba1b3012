import pytest

from zerobell.certification import rate
from zerobell.simulator import ideal

QUICK = ("rate", "--kind", "local", "--inputs", "10", "--nodes", 4)


def test_s_itself_asks_about_chsh(cli):
    answer = cli(*QUICK, "--chsh", 2.5, "--json").json
    assert answer["rate"] == cli(*QUICK, "--class", "chsh", "--win", 0.8125, "--json").json["rate"]
    assert answer["warnings"] == []


def test_an_expression_is_read_as_people_write_it(cli):
    written = cli(*QUICK, "--expression", "A0B0 + A0B1 + A1B0 - A1B1", "--value", 2.5, "--json").json
    assert written["rate"] == pytest.approx(rate(kind="local", chsh=2.5, nodes=4).rate, abs=1e-5)


def test_device_options_give_the_rate_of_all_sixteen_cells(cli):
    answer = cli(*QUICK, "--class", "2a", "--visibility", 0.98, "--json").json
    assert answer["rate"] == pytest.approx(
        rate(ideal("2a").with_visibility(0.98), "local", inputs="10", nodes=4).rate
    )
    assert "visibility 0.98" in answer["device"]


def test_a_min_entropy_has_a_certificate_and_a_guessing_probability(cli, tmp_path):
    files = ("--certificate", tmp_path / "cert.json", "--export-sdpa", tmp_path / "problem.dat-s")
    answer = cli(*QUICK, "--chsh", 2.5, "--entropy", "min", *files, "--json").json
    assert answer["guessing_probability"] == pytest.approx((1 + (2 - 2.5**2 / 4) ** 0.5) / 2, abs=1e-5)
    assert cli("verify", tmp_path / "cert.json", "--json").json["rate"] == answer["rate"] <= answer["attack"]
    assert (tmp_path / "problem.dat-s").stat().st_size


def test_a_warning_names_flags_and_is_shown_once(cli, recwarn):
    done = cli(*QUICK, "--class", "2a", "--win", 0.8)
    assert done.words.count("Give --zero-tolerance") == 1
    assert not recwarn


def test_counts_pass_on_the_warnings_of_inspect(cli, tmp_path):
    path = tmp_path / "signalling.csv"
    cells = [5000, 700, 700, 3600, 3600, 700, 700, 5000, 4300, 700, 700, 4300, 700, 4300, 4300, 700]
    rows = (",".join([*f"{index:04b}", str(count)]) for index, count in enumerate(cells))
    path.write_text("\n".join(["x,y,a,b,count", *rows]))
    warnings = cli("inspect", path, "--json").json["warnings"]
    done = cli(*QUICK, "--counts", path, "--json")
    assert warnings
    assert done.json["warnings"] == warnings
    assert done.err.count("warning: ") == len(warnings)


@pytest.mark.parametrize("flag", ["--certificate", "--export-sdpa"])
def test_an_earlier_file_is_kept_under_a_number_unless_forced(cli, tmp_path, flag):
    path, first, second = (tmp_path / name for name in ("old.txt", "old.1.txt", "old.2.txt"))
    path.write_text("mine")
    command = (*QUICK, "--chsh", 2.5, flag, path)
    assert cli(*command, "--json").json["earlier_files"] == [{"file": str(path), "kept_as": str(first)}]
    written = path.read_text()
    assert f"is kept as {second}." in cli(*command).words
    assert (first.read_text(), second.read_text()) == ("mine", written)
    path.write_text("mine")
    assert cli(*command, "--force", "--json").json["earlier_files"] == []
    assert (path.read_text() != "mine", len(list(tmp_path.iterdir()))) == (True, 3)


def test_a_stored_result_and_the_other_output_are_not_moved_aside(cli, tmp_path):
    for name in ("result.json", "output.bin"):
        (tmp_path / name).write_text("mine")
    assert "of a stored result" in cli(*QUICK, "--certificate", tmp_path / "output.bin").words
    assert (
        "its own file" in cli(*QUICK, "--certificate", tmp_path / "a", "--export-sdpa", tmp_path / "a").words
    )
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine", "mine"]


def test_a_plan_may_be_saved_twice(cli, tmp_path):
    (path := tmp_path / "plan.json").write_text("mine")
    done = cli(
        "plan", "--class", "chsh", "--kind", "local", "--all-test", "--nodes", 2, "--out", path, "--json"
    )
    assert done.json["earlier_files"] == [{"file": str(path), "kept_as": str(tmp_path / "plan.1.json")}]
    assert ((tmp_path / "plan.1.json").read_text(), cli("verify", path).status) == ("mine", 0)


@pytest.mark.parametrize("command", ["rate", "plan", "run", "completeness"])
@pytest.mark.parametrize(("scale", "advice"), [(1e-320, "Multiply"), (1e-11, "Multiply"), (5e307, "Divide")])
def test_an_expression_of_an_absurd_scale_is_refused(cli, command, scale, advice, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    done = cli(command, "--expression", f"{scale} (A0B0 + A0B1 + A1B0 - A1B1)")
    assert (done.status, advice in done.words) == (2, True)


@pytest.mark.parametrize("scale", [1e-10, 1e98])
def test_any_other_scale_gives_the_rate_of_chsh(cli, scale):
    expression = f"{scale} (A0B0 + A0B1 + A1B0 - A1B1)"
    scaled = cli(
        "rate", "--expression", expression, "--value", 2.7 * scale, "--kind", "local", "--nodes", 4, "--json"
    )
    # The closed form 1 - h(1/2 + sqrt(S²/4 - 1)/2) is 0.72848.
    assert 0.7 < scaled.json["rate"] < 0.72849


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("--win", 2.7), "give --chsh 2.7"),
        (("--class", "chsh", "--value", 2.7), "S as --chsh"),
        (("--win", 0.8, "--efficiency", 0.9), "--win must go"),
        (("--entropy", "min", "--relaxation", "paper"), "Leave out --relaxation"),
        (("--save-device", "unwritten.toml"), "needs a device"),
        (("--adversary", "memory"), "finds its own attack"),
        (("--expression", "__import__('os')"), "--expression"),
    ],
)
def test_a_muddled_question_is_one_error(cli, arguments, words):
    done = cli("rate", *arguments)
    assert done.status == 2
    assert words in done.words
