"""Proved rates against the paper's relaxation and general solvers: pytest benchmarks/test_rates.py -s

Choose with -k: "outruns and local", "outruns and global", "arrow", "compiled" or "table_one".
"""

import multiprocessing
import os
import subprocess
import sys
import time
from contextlib import suppress
from functools import partial

import pytest
from threadpoolctl import threadpool_limits
from timing import repeated, timed

from zerobell import certification
from zerobell.bell import Inputs, Kind, game
from zerobell.certification.paper._relaxation import node_programmes, solve_nodes
from zerobell.certification.proof._statistics import GameStatistics
from zerobell.certification.relaxation._prover import rate_problem
from zerobell.certification.solvers._choice import solve
from zerobell.certification.solvers._sandwich import CompiledSandwich, PlainSandwich

pytest.importorskip("ncpol2sdpa")
pytest.importorskip("sdpap")
pytest.importorskip("qics")

NODES = 18
PATIENCE_SECONDS = 45
INPUTS = Inputs(1, 1)
TABLE_POINT = GameStatistics(game("2a"), 0.8125 - 2e-5, 1e-10)
NOISY_POINT = GameStatistics(game("2a"), 0.80, 1e-3)


def small_node():
    """A solver's first use loads it, and QICS's compiles its kernels. Neither is held against it."""
    return node_programmes(Kind.LOCAL, INPUTS, NOISY_POINT.constraints, 2, small=True)[:1]


def node_seconds(programme, solver):
    """Return the time of one node, or a lower bound on it: a global node takes a general solver minutes."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        pool.apply(solve_nodes, (small_node(), solver))
        started = time.perf_counter()
        with suppress(multiprocessing.TimeoutError):
            pool.apply_async(solve_nodes, ([programme], solver)).get(PATIENCE_SECONDS)
        return time.perf_counter() - started


@pytest.fixture(autouse=True)
def _no_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("ZEROBELL_CACHE", str(tmp_path / "cache"))


@pytest.fixture
def _one_core(monkeypatch):
    """Our solver starts threads of its own, which a limit on the libraries' threads does not reach."""
    if not hasattr(os, "sched_setaffinity"):
        pytest.skip("this system cannot keep a process to one core")
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    with threadpool_limits(1):
        yield
    os.sched_setaffinity(0, cores)


@pytest.fixture(scope="module")
def _compiled_qics():
    solve_nodes(small_node(), "qics")


@pytest.mark.usefixtures("_one_core")
@pytest.mark.parametrize(("kind", "times"), [("local", 5), ("global", 50)])
def test_a_proved_rate_outruns_the_paper_relaxation(benchmark, kind, times, tmp_path):
    """Ours includes the proof, its check and the attack. Theirs is 18 middle nodes, without the build."""
    found = benchmark.pedantic(certification.rate, ("2a", kind), rounds=1)
    ours = benchmark.stats.stats.min
    found.certificate.save(tmp_path / "cert.json")
    verifying, _ = timed(certification.Certificate.load, tmp_path / "cert.json")
    building, programmes = timed(node_programmes, Kind(kind), found.inputs, TABLE_POINT.constraints, NODES)
    node = {name: node_seconds(programmes[NODES // 2], name) for name in ("sdpa", "qics")}
    benchmark.extra_info["times_faster"] = ratio = NODES * min(node.values()) / ours
    print(
        f"\n{kind}: ours {ours:.2f} s (verifying {verifying:.2f} s); the paper's builds in {building:.1f} s, "
        f"and a node takes {', '.join(f'{s:.1f} s by {name}' for name, s in node.items())}: {ratio:.0f} times"
    )
    assert ratio >= times


@pytest.mark.usefixtures("_compiled_qics", "_one_core")
@pytest.mark.parametrize(
    ("kind", "nodes", "peers", "times", "turns"),
    [
        ("local", 4, ("sdpa", "qics", "clarabel"), 1, 3),
        ("local", NODES, ("sdpa", "qics"), 5, 3),
        ("global", NODES, ("sdpa",), 5, 6),
    ],
)
def test_arrow_beats_general_solvers(benchmark, in_turn, kind, nodes, peers, times, turns):
    """Peers drop out as the problem grows, once they are far behind SDPA."""
    problem, values = rate_problem(Kind(kind), INPUTS, NOISY_POINT, nodes), {}

    def solving(solver):
        values[solver] = solve(problem, solver).value

    ours, *theirs = in_turn(repeated(5, solving, "arrow"), *(partial(solving, p) for p in peers), turns=turns)
    ours, ratios = ours / 5, {}
    for peer, seconds in zip(peers, theirs, strict=True):
        ratios[peer] = seconds / ours
        print(
            f"\n{kind}, {nodes} nodes: arrow {ours:.2f} s, {peer} {seconds:.1f} s, {ratios[peer]:.1f} times"
        )
        assert values[peer] == pytest.approx(values["arrow"], abs=1e-3)
    benchmark.extra_info["times_faster"] = ratios
    assert min(ratios.values()) >= times


@pytest.mark.usefixtures("_one_core")
@pytest.mark.parametrize("name", ["2a", "2c"])
def test_the_compiled_loop_beats_its_numpy_twin(benchmark, in_turn, monkeypatch, name):
    """At a tiny zero tolerance, class 2a's blocks stay sparse and class 2c's are filled in."""
    pytest.importorskip("zerobell.certification.solvers._compiled")
    problem = rate_problem(Kind.GLOBAL, INPUTS, GameStatistics(game(name), 0.76, 1e-10), NODES)

    def solving(sandwich):
        monkeypatch.setattr("zerobell.certification.solvers._cones.Sandwich", sandwich)
        solve(problem, "arrow")

    compiled, plain = in_turn(partial(solving, CompiledSandwich), partial(solving, PlainSandwich), turns=3)
    benchmark.extra_info["times_faster"] = ratio = plain / compiled
    print(f"\n{name}: compiled {compiled:.2f} s, NumPy {plain:.2f} s, {ratio:.1f} times")
    assert ratio >= 1.2


def test_table_one_on_two_cores(benchmark, tmp_path):
    command = [sys.executable, "-m", "zerobell", "reproduce", "--only", "table1", "--workers", "2", "--out"]
    benchmark.pedantic(subprocess.run, ([*command, tmp_path / "paper"],), {"check": True}, rounds=1)
    print(f"\nTable I: {benchmark.stats.stats.min:.0f} s")
    assert len((tmp_path / "paper" / "table1.csv").read_text().splitlines()) == 1 + 24
