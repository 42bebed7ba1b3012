import pytest


def test_a_spot_checking_runs_tags_certify_to_its_own_bits(cli, tmp_path):
    run, tags, again = (tmp_path / name for name in ("run", "tags", "again"))
    plan = ["--class", "chsh", "--kind", "local", "--rounds", "3e5", "--gamma", 0.25, "--nodes", 3]
    assert cli("run", *plan, "--seed", 1, "--out", run, "--tags", tags).status == 0
    assert sorted(path.name for path in tags.iterdir()) == ["alice.dat", "bob.dat", "stations.toml"]
    given = ["--alice", tags / "alice.dat", "--bob", tags / "bob.dat", "--stations", tags / "stations.toml"]
    found = cli(
        "certify", *given, "--plan", run / "plan.json", "--hash-seed", run / "hash-seed.bin", "--out", again
    )
    assert (again / "output.bin").read_bytes() == (run / "output.bin").read_bytes() != b""
    assert "no secret" in found.words
    refused = cli("run", "--plan", run / "plan.json", "--out", tmp_path / "next", "--tags", tags)
    assert (refused.status, "alice.dat already exists" in refused.words) == (2, True)
    assert cli("verify", run / "plan.json", *given).status == 2


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--jitter", 1e-9], "Add --tags DIR"),
        (["--tags", ".", "--transcript", "bob.dat", "--force"], "is one of --tags' files"),
        (["--tags", "t", "--missed-syncs", 2], "--missed-syncs must be"),
    ],
)
def test_bad_faults_are_refused_before_the_run(cli, options, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    finished = cli("run", *options)
    assert (finished.status, words in finished.words, list(tmp_path.iterdir())) == (2, True, [])
