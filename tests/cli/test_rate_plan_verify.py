import json

import pytest

from zerobell.simulator import ideal

RATE = (
    "rate",
    "--class",
    "2a",
    "--kind",
    "blind",
    "--inputs",
    "11",
    "--win",
    "0.80",
    "--zero-tolerance",
    "1e-3",
)
PLAN = ("plan", "--class", "chsh", "--kind", "blind", "--rounds", "1e8")


def test_a_rate_s_certificate_verifies_until_it_is_edited(cli, tmp_path):
    path = tmp_path / "cert.json"
    answer = cli(*RATE, "--nodes", 8, "--certificate", path, "--json").json
    # Another program's attack at this point leaves 0.2306.
    assert 0.2295 < answer["rate"] <= answer["attack"] < 0.2307
    assert (answer["inputs"], len(answer["tradeoff"]["table"])) == ("11", 16)

    checked = cli("verify", path)
    assert checked.status == 0
    assert f"H(A | B, E, x=1, y=1) ≥ {answer['tradeoff']['constant']}" in checked.out
    stored = json.loads(path.read_text())
    assert stored["tradeoff"] == answer["tradeoff"]

    stored["tradeoff"]["constant"] += 1e-6
    path.write_text(json.dumps(stored))
    failed = cli("verify", path, "--json")
    assert (failed.status, failed.json["valid"]) == (1, False)
    assert "fall short" in failed.json["reason"]


def test_own_zeros_and_expression_give_the_rate_of_the_class_that_they_spell(cli):
    named = cli(*RATE, "--nodes", 4, "--json").json["rate"]
    correlators = ",".join(str(s * v) for s in (-1, -1, -1, 1) for v in (1, -1, -1, 1))
    own = ("--zeros", "0000,1100", f"--expression={correlators}", "--value", 2.4, "--zero-tolerance", "1e-3")
    assert cli("rate", *RATE[3:7], *own, "--nodes", 4, "--json").json["rate"] == pytest.approx(
        named, abs=1e-4
    )


def test_a_whole_behaviour_is_a_question_for_rate_and_plan(cli):
    table = ",".join(f"{p:.6f}" for p in ideal("chsh").with_visibility(0.99).behaviour.table)
    options = ("--behaviour", table, "--kind", "blind", "--nodes", 4, "--json")
    assert (
        0
        < cli("plan", *options, "--all-cells", "--rounds", "1e9").json["net_rate"]
        < cli("rate", *options).json["rate"]
    )


def test_a_saved_plan_verifies_until_it_is_edited(cli, tmp_path):
    path = tmp_path / "plan.json"
    answer = cli(*PLAN, "--out", path, "--json").json
    assert answer["soundness"] == 2e-12
    assert answer["output_bits"] / 1e8 > answer["net_rate"] > 0
    assert cli("verify", path, "--json").json["output_bits"] == answer["output_bits"]
    path.write_text(json.dumps(json.loads(path.read_text()) | {"output_bits": answer["output_bits"] + 1}))
    assert cli("verify", path).status == 1


def test_a_geat_summary_points_to_the_better_plan(cli):
    assert "With --length variable --settings best," in cli(*PLAN).words
    assert "the same rounds" not in cli(*PLAN, "--length", "variable", "--settings", "best").words


def test_a_plan_that_loses_bits_warns_and_its_advice_works(cli):
    losing = (*PLAN, "--all-test", "--json")
    assert "--settings best --analysis renyi spends fewer" in cli(*losing).json["warnings"][0]
    assert cli(*losing, "--settings", "best", "--analysis", "renyi").json["net_rate"] > 0


def test_a_lossy_device_that_violates_nothing_is_pointed_to_tuning(cli):
    assert "--optimise-for bits" in cli(*PLAN, "--efficiency", 0.8, "--json").json["reason"]


def test_nothing_to_certify_is_an_honest_no(cli, tmp_path):
    done = cli(*PLAN, "--visibility", 0.6, "--out", tmp_path / "plan.json", "--json")
    assert done.status == 1
    assert {"net_rate", "output_bits", "gamma", "abort_probability", "soundness", "reason"} <= set(done.json)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("plan", "--class", "9"), "--class must be one of"),
        (("plan", "--gamma", "2"), "--gamma"),
        (("plan", "--all-test", "--gamma", "0.5"), "--all-test"),
        (("plan", "--rounds", "many"), "--rounds"),
        (("plan", "--kind", "blind", "--recycle-inputs"), "--recycle-inputs does not go with --kind blind"),
        (("plan", "--delta", "0.3"), "--delta belongs"),
        (("plan", "--out", "absent/plan.json"), "does not exist"),
        (("rate", "--win", "0.84"), "is above 0.8125"),
        (("rate", "--class", "wbc", "--win", "0.8"), "--value"),
        (("rate", "--inputs", "3"), "--inputs"),
        (("verify", "absent.json"), "cannot read"),
        (("juggle",), "invalid choice"),
    ],
)
def test_bad_input_is_one_error(cli, arguments, words):
    done = cli(*arguments, "--json")
    assert (done.status, list(done.json)) == (2, ["error"])
    assert words in done.json["error"]


@pytest.mark.parametrize("command", [(*PLAN, "--out"), (*RATE, "--certificate"), ("verify",)])
def test_another_file_is_neither_lost_nor_misread(cli, command, tmp_path):
    path = tmp_path / "notes.json"
    path.write_text('{"mine": 1}')
    assert cli(*command, path).status == (2 if command[0] == "verify" else 0)
    assert [kept.read_text() for kept in tmp_path.iterdir()].count('{"mine": 1}') == 1


@pytest.mark.parametrize("command", [PLAN, ("rate", "--kind", "blind", "--nodes", 2, "--visibility", 0.99)])
def test_a_table_s_warnings_are_passed_on(cli, command, tmp_path):
    """Alice's marginal moves by 0.05 with Bob's input."""
    rows = [(0, 0, 4500, 1000, 1000, 3500), (0, 1, 4000, 1000, 1000, 4000), (1, 0, 4200, 800, 800, 4200)]
    lines = [",".join(map(str, row)) for row in [*rows, (1, 1, 800, 4200, 4200, 800)]]
    (table := tmp_path / "counts.csv").write_text("\n".join(["x,y,n00,n01,n10,n11", *lines]))
    warnings = cli("inspect", table, "--json").json["warnings"]
    assert warnings
    assert cli(*command, "--counts", table, "--json").json["warnings"][: len(warnings)] == warnings
