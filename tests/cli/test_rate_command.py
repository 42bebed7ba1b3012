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
def test_a_file_is_replaced_only_by_force(cli, tmp_path, flag):
    path = tmp_path / "old"
    path.write_text("mine")
    assert "--force" in cli(*QUICK, "--chsh", 2.5, flag, path).words
    assert path.read_text() == "mine"
    assert cli(*QUICK, "--chsh", 2.5, flag, path, "--force").status == 0
    assert path.read_text() != "mine"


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
