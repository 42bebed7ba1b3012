"""`verify` and checker/check_result.py, on every kind of result, true and edited."""

import ast
import gzip
import importlib
import json
import shutil
import subprocess
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from zerobell import InputError, RefusalError, bell, lab, protocol, simulator
from zerobell.certification import ProofError
from zerobell.protocol import BitSource, Plan
from zerobell.protocol.core.results import _stretches
from zerobell.protocol.files import with_checksums
from zerobell.protocol.planning import request_of
from zerobell.protocol.planning.learning import _fitted, _learner

ROOT = Path(__file__).parents[2]
SCRIPT = ROOT / "checker" / "check_result.py"
WINS = np.array([a ^ b == x & y for x, y, a, b in bell.CELLS])

RECORDS = {
    "v1/result": "v1/rounds.zbt",
    **{f"v2/{name}": f"v2/{name}.zbt" for name in ("variable", "coins", "blind", "joint")},
    "v2/calibrated": "v2/long.csv",
    **dict.fromkeys(("v2/learned", "v2/series", "v2/series/block-000002", "v3/resaved"), "v2/record.csv"),
    **dict.fromkeys(("v3/learned", "v3/series", "v3/one plan", "v3/two sources"), "v3/drifting.csv"),
    "v3/recycled stretch": "v2/variable.zbt",
}
PLAYED = {
    "GEAT, biased": ("v1/biased-plan.json", {}),
    "GEAT, spot-checked": ("v1/blind-plan.json", {}),
    "smoothed factor": ("v1/local-renyi-plan.json", {}),
    "almost-universal": ("v1/result/plan.json", {"extractor": "almost-universal"}),
    "smoothed blind factor": ("v2/joint/plan.json", {"smoothness": 4e-7, "extractor_error": 1e-7}),
    "relabelled": ("v2/variable/plan.json", {"relabelling": bell.Relabelling(1, 1, (1, 0), (1, 1))}),
}
RECORDS |= {f"v3/{name}": f"v3/{name}.zbt" for name in PLAYED}


@pytest.fixture(scope="module")
def checker():
    """The script as a module, with the slow squares left to two tests. The package loads a plan only once."""
    plans, load = {}, Plan.load

    def once(path):
        if not Path(path).is_file():
            return load(path)
        content = Path(path).read_bytes()
        return plans.get(content) or plans.setdefault(content, load(path))

    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(SCRIPT.parent)
        patch.setattr(Plan, "load", staticmethod(once))
        module = importlib.import_module("check_result")
        patch.setattr(module, "WORK", 2**26)
        patch.setattr(module, "check", lambda plan: "valid")
        yield module


def drawn(*parts):
    """Return rounds at fair coins, given so many from each table in turn."""
    rng = np.random.default_rng(1)
    cells = [rng.choice(16, rounds, p=table / table.sum()) for rounds, table in parts]
    return np.array(bell.CELLS)[np.concatenate(cells)]


def winning(rate):
    return np.where(WINS, rate, 1 - rate)


def write_csv(path, rounds):
    path.write_text("x,y,a,b\n" + "".join(f"{x},{y},{a},{b}\n" for x, y, a, b in rounds.tolist()))
    return path


@pytest.fixture(scope="module")
def stored(checker, tmp_path_factory):
    """The released results, unpacked, and in v3/ new ones that are made from their plans."""
    root = tmp_path_factory.mktemp("results")
    for release in ("v1", "v2"):
        shutil.copytree(ROOT / "tests/released" / release, root / release)
    for path in list(root.rglob("*.gz")):
        path.with_suffix("").write_bytes(gzip.decompress(path.read_bytes()))
    (new := root / "v3").mkdir()
    protocol.Result.load(root / "v2/learned").save(new / "resaved")
    for name, (path, changes) in PLAYED.items():
        plan = replace(Plan.load(root / path), **changes) if changes else Plan.load(root / path)
        order = plan.relabelling.positions if "relabelling" in changes else range(16)
        device = simulator.TableDevice(bell.Behaviour([plan.expected.table[k] for k in order]))
        protocol.run(plan, device, seed=1, transcript=new / f"{name}.zbt").save(new / name)
    plan, seed = Plan.load(root / "v2/variable/plan.json"), {"hash_seed": BitSource.seeded(1)}
    lab.certify(root / "v2/variable.zbt", plan, bits=1000, **seed).save(new / "recycled stretch")

    plan = learned_plan(root)
    rounds = drawn((2500, winning(0.85)), (500, winning(0.55)), (9000, winning(0.85)))
    record, blocks = write_csv(new / "drifting.csv", rounds), {"bits": 600, **seed}
    lab.certify_blocks(record, new / "one plan", plan, **blocks)
    for part in (rounds[:2500], rounds[4000:8000]):
        lab.certify_blocks(iter([part]), new / "two sources", plan, **blocks)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_learner, "fitted_plan", lambda counts, **terms: plan)
        lab.certify(record, soundness=1e-6, **seed).save(new / "learned")
        lab.certify_blocks(record, new / "series", soundness=1e-6, **blocks)
    return root


def learned_plan(root):
    return Plan.load(root / "v2/learned/plans/9087bf83a53135b90ca734862d8dcf97.json")


@pytest.fixture
def verdicts(checker):
    """Return what `verify` and the checker say: the bits that hold up, or None."""

    def both(folder, record=None):
        try:
            found = lab.recheck(folder, record)
            ours = (found.series or found.result).output_bits
        except (RefusalError, InputError, ProofError):
            ours = None
        try:
            both.said = checker.check_result(folder, record)
            theirs = int(both.said.partition("Valid. ")[2].split()[0].replace(",", "").replace("No", "0"))
        except (ValueError, KeyError, TypeError) as fault:
            both.said, theirs = str(fault), None
        return ours, theirs

    return both


@pytest.fixture
def copy(stored, tmp_path):
    return lambda name: Path(shutil.copytree(stored / name, tmp_path / "copy"))


def read(folder):
    return json.loads((folder / "result.json").read_text())


def forge(folder, document):
    """Write result.json with its checksums renewed."""
    files = {name: folder / name for name in ("plan.json", "hash-seed.bin")}
    (folder / "result.json").write_text(json.dumps(with_checksums(document, files)))


@pytest.mark.parametrize("name", RECORDS)
def test_both_accept_a_true_result_and_its_record(name, stored, verdicts):
    ours, theirs = verdicts(stored / name, stored / RECORDS[name])
    assert ours == theirs > 0, verdicts.said
    assert "counts are those of any rounds" not in verdicts.said
    assert ("the bits themselves" in verdicts.said) == (name == "v3/almost-universal")


def test_both_accept_a_true_abort_and_no_claim_that_it_passed(stored, copy, verdicts):
    folder, aborted = copy("v1/result"), json.loads((stored / "v1/aborted-result.json").read_text())
    accepted = read(folder)
    forge(folder, accepted | {key: aborted[key] for key in ("counts", "tests")})
    assert verdicts(folder) == (None, None)
    (folder / "hash-seed.bin").unlink()
    forge(folder, aborted)
    assert verdicts(folder) == (None, None)
    (folder / "output.bin").unlink()
    assert verdicts(folder) == (0, 0)


def edits(true):
    """Yield the changes to a result that its kind allows, each with what follows from it mended."""
    for more in (1, -1):
        yield {key: true[key] + more for key in ("output_bits", "net_bits", "hash_seed_bits")}
    yield from ({key: true[key] + 1} for key in ("rounds", "net_bits", "hashed_bits", "version"))
    spared = true["input_bits"] // 10
    yield {"input_bits": true["input_bits"] - spared, "net_bits": true["net_bits"] + spared}
    yield {"counts": [true["counts"][0] - 9, true["counts"][1] + 9, *true["counts"][2:]]}
    yield from ({"soundness": true["soundness"] / 2}, {"simulated": not true["simulated"]})
    yield from ({"accepted": False, "reason": "none"}, {"min_entropy": 1}, {"rounds": str(true["rounds"])})
    yield from ({key: true[key] * 1.001} for key in ("score", "beta") if key in true)
    yield from ({"tests": [test | {"margin": test["margin"] + 1}]} for test in true["tests"][:1])
    if "contradicted" in true:
        yield {"contradicted": True}
    if "stretches" in true:
        *others, last = true["stretches"]
        yield from ({"start": -1}, {"bits": true["output_bits"] + 1}, {"stretches": []})
        for change in ({"plan": None}, {"plan": "../result.json"}, {"score": last["score"] + 1}):
            yield {"stretches": [*others, last | change]}


@pytest.mark.parametrize("name", [name for name in RECORDS if "block" not in name and "biased" not in name])
def test_both_refuse_every_edit_of_a_published_folder(name, copy, verdicts):
    folder = copy(name)
    target = max(folder.glob("block-*"), default=folder)
    for file in ("output.bin", "hash-seed.bin"):
        (target / file).unlink()
    forge(target, true := read(target))
    assert None not in verdicts(folder), verdicts.said
    for change in edits(true):
        forge(target, true | change)
        assert verdicts(folder) == (None, None), change


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("output_bits", 9054),
        ("soundness", 1e-7),
        ("beta", 0.02),
        ("extractor", "trevisan"),
        ("rounds", 29999),
    ],
)
def test_both_refuse_an_edited_plan(key, value, copy, verdicts):
    folder = copy("v2/joint")
    plan = json.loads((folder / "plan.json").read_text())
    (folder / "plan.json").write_text(json.dumps(plan | {key: value}))
    forge(folder, read(folder) | ({key: value} if key in read(folder) else {}))
    assert verdicts(folder) == (None, None)


def test_both_refuse_a_factor_that_its_certificate_does_not_prove(checker, copy, verdicts, monkeypatch):
    monkeypatch.setattr(checker, "check", importlib.import_module("check").check)
    folder = copy("v2/joint")
    plan = json.loads((folder / "plan.json").read_text())
    plan["certificate"]["proofs"][0]["whole"][0][0] += 0.1
    (folder / "plan.json").write_text(json.dumps(plan))
    forge(folder, read(folder))
    assert verdicts(folder) == (None, None)
    assert "squares fall short" in verdicts.said


@pytest.mark.parametrize("file", ["output.bin", "hash-seed.bin"])
def test_only_the_record_shows_a_flipped_bit(file, stored, copy, verdicts):
    folder = copy("v2/learned")
    content = (folder / file).read_bytes()
    (folder / file).write_bytes(content[:99] + bytes([content[99] ^ 4]) + content[100:])
    forge(folder, read(folder))
    assert verdicts(folder) == (1377, 1377)
    assert verdicts(folder, stored / "v2/record.csv") == (None, None)
    (folder / file).write_bytes(content + b"\0")
    forge(folder, read(folder))
    assert verdicts(folder) == (None, None)


def test_both_refuse_another_record(stored, tmp_path, verdicts):
    rounds = np.loadtxt(stored / "v2/record.csv", int, delimiter=",", skiprows=1)
    swapped = np.concatenate([rounds[:3000], rounds[3000:3100][::-1], rounds[3100:]])
    for other in (rounds[1:], rounds[:3499], swapped):
        assert verdicts(stored / "v2/learned", write_csv(tmp_path / "other.csv", other)) == (None, None)
    content = (stored / "v2/coins.zbt").read_bytes()
    for other in (content[:-9], content + b"\0", content[:-1] + b"\0"):
        (tmp_path / "other.zbt").write_bytes(other)
        assert verdicts(stored / "v2/coins", tmp_path / "other.zbt") == (None, None)


def test_a_block_follows_from_its_own_rounds_alone(stored, tmp_path, verdicts):
    rounds = np.loadtxt(stored / "v2/record.csv", int, delimiter=",", skiprows=1)
    record = write_csv(tmp_path / "own.csv", rounds[2471:4130])
    assert verdicts(stored / "v2/series/block-000002", record) == (512, 512)
    assert "earlier blocks account" in verdicts.said


@pytest.mark.parametrize("name", ["v2/series", "v3/series"])
def test_both_refuse_a_series_with_a_block_copied_or_gone(name, copy, verdicts):
    folder = copy(name)
    blocks = sorted(folder.glob("block-*"))
    last, twin = read(blocks[-1]), folder / f"block-{len(blocks) + 1:06}"
    shutil.copytree(blocks[-1], twin)
    nulls = dict.fromkeys(last.keys() & {"earlier_counts", "steady_counts"})
    for start in (0, last["start"], last["start"] + last["rounds"]):
        forge(twin, last | nulls | {"block": len(blocks) + 1, "start": start})
        assert verdicts(folder) == (None, None)
        assert "earlier block again" in verdicts.said
    shutil.rmtree(twin)
    forge(blocks[-1], last | {"start": last["start"] + 1})
    assert verdicts(folder) == (None, None)
    shutil.rmtree(blocks[-1])
    assert verdicts(folder) == (None, None)


def test_both_find_rounds_that_two_sources_hashed(stored, tmp_path, verdicts):
    rounds, plan = drawn((6000, winning(0.85))), learned_plan(stored)
    for name, part in (("one", rounds[:2500]), ("other", rounds[1000:3500])):
        lab.certify_blocks(iter([part]), tmp_path / name, plan, bits=600)
    twice = Path(shutil.copytree(tmp_path / "other/block-000001", tmp_path / "one/block-000002"))
    forge(twice, read(twice) | {"block": 2, "earlier_counts": None})
    assert verdicts(tmp_path / "one") == (1200, 1200)
    assert "different sources share no round" in verdicts.said
    assert verdicts(tmp_path / "one", write_csv(tmp_path / "both.csv", rounds)) == (None, None)
    assert "hashed twice" in verdicts.said


def recut(result, rounds, sizes, folder, *, opening=(), **course):
    """Save a result whose figures all follow from these stretches, whatever the rules say of them."""
    cells = np.split(rounds @ [8, 4, 2, 1], np.cumsum([*opening, *sizes]))[:-1]
    plans = [None] * len(opening) + [result.plan] * len(sizes)
    counts = [np.bincount(part, minlength=20) for part in cells]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_stretches.ScoredRounds, "__post_init__", lambda course: None)
        course = _stretches.ScoredRounds(tuple(map(_stretches.Stretch.of, plans, counts)), **course)
        spent = 2 * sum(course.public_counts)
        result = replace(result, course=course, public_counts=course.public_counts, input_bits=spent)
        zeros = (np.zeros(-(-bits // 8), np.uint8) for bits in (result.output_bits, result.hash_seed_bits))
        replace(result, output=next(zeros), hash_seed=next(zeros)).save(folder)
    return folder


@pytest.mark.parametrize(
    ("sizes", "course", "fault"),
    [
        ([1024, 3072, 900], {"steady": (0,) * 16}, None),
        ([1024, 3072, 900], {"steady": (0,) * 16, "start": 512}, "only a later block"),
        ([1000, 3000, 900], {"steady": (0,) * 16}, "ends no stretch there"),
        ([1024, 3073], {"steady": (0,) * 16}, "ends no stretch there"),
        ([2000, 128, 2000], {}, None),
        ([2000, 127, 2000], {}, "too short"),
    ],
)
def test_both_bound_the_stretches(sizes, course, fault, stored, tmp_path, verdicts):
    true, rounds = protocol.Result.load(stored / "v3/learned"), drawn((6000, winning(0.85)))
    ours, theirs = verdicts(recut(true, rounds, sizes, tmp_path / "cut", opening=[512], **course))
    assert ours == theirs
    assert (ours is None) == bool(fault)
    assert (fault or "only their lengths are bounded") in verdicts.said


def test_both_replay_the_rule_that_ends_stretches(stored, tmp_path, verdicts):
    true = protocol.Result.load(stored / "v3/learned")
    ended = [stretch for stretch in true.stretches[:-1] if stretch.plan]
    assert any(stretch.rounds % 3 and stretch.rounds < 2048 for stretch in ended[1:]), "none ended early"
    rounds = drawn((6000, winning(0.85)))
    folder = recut(true, rounds, [768, 1536, 3000], tmp_path / "cut", opening=[512], steady=(0,) * 16)
    assert None not in verdicts(folder)
    assert verdicts(folder, write_csv(tmp_path / "steady.csv", rounds)) == (None, None)
    assert "ends a stretch elsewhere" in verdicts.said


def test_counts_that_signal_come_first_and_those_of_a_pr_box_are_refused(stored, tmp_path, verdicts):
    true, table = protocol.Result.load(stored / "v3/learned"), winning(0.84)
    table[:4] *= [1.5, 1.5, 0.5, 0.5]
    ours, theirs = verdicts(recut(true, drawn((6000, table)), [6000], tmp_path / "signals"))
    assert ours == theirs > 0
    assert verdicts.said.startswith("The data contradict the guarantee")
    assert verdicts(recut(true, drawn((6000, winning(1))), [6000], tmp_path / "box")) == (None, None)
    assert "far from quantum" in verdicts.said


@pytest.mark.parametrize("family", ["toeplitz", "almost-universal", "trevisan"])
def test_the_two_lengths_agree_at_1e15_rounds(family, checker, stored, tmp_path):
    replace(Plan.load(stored / "v1/long-plan.json"), extractor=family).save(tmp_path / "plan.json")
    plan = checker.plan_in((tmp_path / "plan.json").read_bytes())
    entropy = checker.least_score(plan) - checker.shown_bits(plan, [plan.rounds], False)
    most, least = checker.longest(plan, entropy, 2 * plan.rounds)
    assert most - 2 <= least <= plan.output_bits <= most


def test_both_charge_a_weak_seed(tmp_path, verdicts, monkeypatch):
    monkeypatch.setattr(_fitted, "request_of", partial(request_of, nodes=2))
    terms = {"kind": bell.Kind.GLOBAL, "soundness": 1e-6, "extractor": "modified-toeplitz"}
    settings = bell.Settings(bias=0.01, one_source=True)
    plan = _fitted.fitted_plan(winning(0.85) * 1e6, settings=settings, rounds=6000, beta=0.02, **terms)
    record = write_csv(tmp_path / "rounds.csv", drawn((6000, winning(0.85))))
    for name, bits in (("whole", None), ("stopped", 500)):
        lab.certify(record, plan, bits=bits, hash_seed=BitSource.seeded(1)).save(tmp_path / name)
        ours, theirs = verdicts(tmp_path / name, record)
        assert ours == theirs > 0, verdicts.said


def test_a_shared_certificate_is_verified_once(checker, stored, monkeypatch):
    checked = []
    monkeypatch.setattr(checker, "plan_in", checker.cache(checker.plan_in.__wrapped__))
    monkeypatch.setattr(checker, "check", lambda plan: checked.append(plan) or "valid")
    assert "3 blocks" in checker.check_result(stored / "v2/series")
    assert len(checked) == len(list((stored / "v2/series/plans").glob("*.json"))) == 3


def test_the_script_needs_only_mpmath_and_exits_0_or_1_with_no_traceback(stored, tmp_path):
    nodes = list(ast.walk(ast.parse(SCRIPT.read_bytes())))
    modules = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    modules |= {name.name for node in nodes if isinstance(node, ast.Import) for name in node.names}
    assert modules - sys.stdlib_module_names == {"mpmath", "check"}

    (tmp_path / "result.json").write_text("[" * 100_000)
    true = [stored / "v2/joint", stored / "v2/joint.zbt"]
    for arguments in (true, [], [tmp_path], [tmp_path / "nowhere"], [true[0], stored / "v2/seed.bin"]):
        done = subprocess.run([sys.executable, SCRIPT, *arguments], capture_output=True, text=True)
        if arguments is true:
            assert (done.returncode, done.stderr) == (0, "")
            assert "recomputed 9,053 bits.\nNot checked:\n" in done.stdout
        else:
            assert (done.returncode, done.stdout, done.stderr.count("\n")) == (1, "", 1)
            assert done.stderr.startswith("Not valid: " if arguments else "Give a result")
