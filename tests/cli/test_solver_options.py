import pytest

LOCAL = ("rate", "--class", "chsh", "--kind", "local", "--win", "0.83", "--nodes", "2", "--json")


def test_the_papers_relaxation_is_an_unproved_figure_beside_the_proved_rate(cli):
    pytest.importorskip("ncpol2sdpa")
    pytest.importorskip("sdpap")
    answer = cli(*LOCAL, "--relaxation", "paper").json
    assert answer["rate"] == cli(*LOCAL).json["rate"]
    assert answer["cross_check"]["proved"] is False
    assert len(answer["cross_check"]["statuses"]) == 2
    # The block relaxation gives this on the same two classical nodes.
    assert answer["cross_check"]["value"] == pytest.approx(0.58367, abs=1e-4)


def test_an_export_is_named_in_the_answer(cli, tmp_path):
    path = tmp_path / "problem.dat-s"
    assert cli(*LOCAL, "--export-sdpa", path).json["exported"] == str(path)
    assert path.read_text().startswith('"zerobell-relaxation" version 1')


def test_an_unknown_solver_is_bad_input(cli):
    finished = cli(*LOCAL, "--solver", "scs")
    assert finished.status == 2
    assert "--solver must be one of" in finished.err


def test_an_ncpol2sdpa_that_gives_wrong_values_is_refused(cli, monkeypatch):
    pytest.importorskip("ncpol2sdpa")
    monkeypatch.setattr("zerobell.certification.paper._relaxation.version", lambda package: "1.12.2")
    done = cli(*LOCAL, "--relaxation", "paper")
    assert (done.status, "1.14 or later" in done.words) == (2, True)
