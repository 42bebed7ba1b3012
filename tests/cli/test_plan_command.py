"""Plans in a lab's own units, refusals, and summaries at the edges."""

import pytest

QUICK = ("--class", "chsh", "--kind", "local", "--nodes", "2")


@pytest.mark.parametrize("rounds", [1, 2])
def test_a_run_of_a_round_or_two_is_an_honest_no(cli, rounds, tmp_path):
    done = cli("run", *QUICK, "--rounds", rounds, "--out", tmp_path / "out")
    assert (done.status, "Nothing can be certified at this size" in done.words) == (1, True)
