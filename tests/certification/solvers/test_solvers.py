import math
import sys

import numpy as np
import pytest
from scipy import sparse

from zerobell._errors import InputError
from zerobell.bell import Inputs, Kind, game
from zerobell.certification.paper._relaxation import (
    check_tools,
    export_nodes,
    gauss_radau,
    node_programmes,
    solve_nodes,
)
from zerobell.certification.proof._blocks import Level, outcomes_at
from zerobell.certification.proof._constraints import Constraints
from zerobell.certification.proof._intervals import iv
from zerobell.certification.proof._quadrature import Node
from zerobell.certification.proof._statistics import GameStatistics
from zerobell.certification.relaxation import _problem as _relaxation
from zerobell.certification.relaxation._prover import prove_rate
from zerobell.certification.relaxation._sizes import LEVELS
from zerobell.certification.solvers import _with_mosek as with_mosek
from zerobell.certification.solvers._choice import check_solver, export_sdpa, solve, solve_programme
from zerobell.certification.solvers._form import Entries, Programme, symmetric_block

MODULES = {"clarabel": "clarabel", "sdpa": "sdpap", "qics": "qics"}
NOISY = Constraints.of_game(game("2a"), 0.80, 1e-3)
FEW_WORDS = Level((2, 2), (1, 2), (1, 1))


def block_problem(kind, inputs, constraints, level, nodes=2):
    """The block relaxation on the classical nodes."""
    rule = [Node(iv.mpf(float(t)), iv.mpf(float(w))) for t, w in zip(*gauss_radau(nodes), strict=True)]
    weights = dict.fromkeys(outcomes_at(kind, inputs), 1 / math.log(2))
    return _relaxation.problem(weights, rule, level, np.zeros(16), constraints)


@pytest.fixture(scope="module")
def tiny():
    problem = block_problem(Kind.LOCAL, Inputs(1, 0), NOISY, Level((2, 2), (2, 2), (1, 2)))
    return problem, solve(problem).value


@pytest.fixture(scope="module")
def paper_nodes():
    pytest.importorskip("ncpol2sdpa")
    pytest.importorskip("sdpap")
    return node_programmes(Kind.LOCAL, Inputs(1, 0), NOISY, 2, small=True)


def least_value_of_file(path, reach):
    """Read and solve a file with sdpa-python alone, whose primal is the negative of the format's dual."""
    sdpap = pytest.importorskip("sdpap")
    options = {"print": "no", "numThreads": 1, "lambdaStar": reach, "lowerBound": -1e30, "upperBound": 1e30}
    return -sdpap.solve(*sdpap.importsdpa(str(path)), options)[2]["primalObj"]


def read_back(task):
    """Return the programme whose dual a MOSEK task states, using only MOSEK's getters."""
    import mosek

    assert task.getobjsense() == mosek.objsense.maximize
    assert task.getnumvar() == 0
    keys, lower, upper = task.getconboundslice(0, task.getnumcon())
    assert set(keys) == {mosek.boundkey.fx}
    assert list(lower) == list(upper)
    objective, rest = np.array(task.getbarcblocktriplet()[1:]), np.array(task.getbarablocktriplet()[1:])
    listed = np.hstack([np.vstack([np.full(objective.shape[1], -1), objective[:3], -objective[3]]), rest])
    blocks = []
    for index in range(task.getnumbarvar()):
        own = listed[:, listed[1] == index]
        variables, _, columns, rows = own[:4].astype(int)
        entries = Entries(variables + 1, rows, columns, own[4])
        blocks.append(symmetric_block(task.getdimbarvarj(index), len(lower) + 1, entries))
    return Programme(np.array([task.getcfix(), *lower]), blocks)


@pytest.mark.parametrize("solver", ["clarabel", "sdpa"])
@pytest.mark.parametrize(("kind", "level"), [("local", FEW_WORDS), ("global", FEW_WORDS), ("blind", None)])
def test_the_arrow_solver_agrees_with_general_ones(solver, kind, level):
    pytest.importorskip(MODULES[solver])
    problem = block_problem(Kind(kind), Inputs(1, 1), NOISY, level or Level((2, 3), (2, 2), (2, 2)))
    assert solve(problem, solver).value == pytest.approx(solve(problem, "arrow").value, abs=1e-5)


def test_sdpa_copes_with_the_weights_of_many_nodes():
    pytest.importorskip("sdpap")
    statistics = GameStatistics(game("chsh"), 0.83, 0.0)
    # The closed form for local CHSH gives 0.63712.
    assert 0.6365 < prove_rate(Kind.LOCAL, Inputs(0, 0), statistics, 8, "sdpa").corollary.rate < 0.63712


@pytest.mark.parametrize("solver", ["clarabel", "sdpa", "qics"])
def test_a_general_solvers_answer_becomes_a_certificate_at_table_ones_point(solver):
    pytest.importorskip(MODULES[solver])
    statistics = GameStatistics(game("2a"), 0.81248, 1e-10)
    theirs, ours = (prove_rate(Kind.LOCAL, Inputs(1, 0), statistics, 2, name) for name in (solver, "arrow"))
    theirs.verify()
    assert theirs.corollary.rate == pytest.approx(ours.corollary.rate, abs=1e-4)
    assert ours.corollary.rate > 0.3


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_an_exported_block_problem_has_the_same_value(tiny, tmp_path):
    export_sdpa(tiny[0], tmp_path / "block.dat-s")
    assert least_value_of_file(tmp_path / "block.dat-s", 1e6) == pytest.approx(tiny[1], abs=1e-4)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_an_exported_paper_relaxation_has_the_sum_of_its_nodes_values(paper_nodes, tmp_path):
    export_nodes(paper_nodes, tmp_path / "paper.dat-s")
    expected = solve_nodes(paper_nodes, "sdpa").value
    assert least_value_of_file(tmp_path / "paper.dat-s", 1e2) == pytest.approx(expected, abs=1e-3)


def test_moseks_task_states_the_problem_and_its_solution_is_read_rightly(tiny):
    mosek = pytest.importorskip("mosek")
    programme = Programme(*tiny[0].flattened())
    with with_mosek.task_of(programme) as task:
        stated = read_back(task)
        duals = solve_programme(stated, "clarabel").duals
        assert stated.dual_value(duals) == pytest.approx(tiny[1], abs=1e-5)
        for index, dual in enumerate(duals):
            task.putbarxj(mosek.soltype.itr, index, dual.T[np.triu_indices(len(dual))])
        task.updatesolutioninfo(mosek.soltype.itr)
        # MOSEK's own account of the point shows that it orders a matrix as we do.
        assert task.getprimalobj(mosek.soltype.itr) == pytest.approx(tiny[1], abs=1e-5)
        assert all(map(np.array_equal, with_mosek.result_of(task).duals, duals))


def test_moseks_task_states_the_papers_relaxation(paper_nodes):
    pytest.importorskip("mosek")
    with with_mosek.task_of(paper_nodes[0]) as task:
        stated = read_back(task)
    assert stated.costs.tolist() == paper_nodes[0].costs.tolist()
    assert abs(sparse.vstack(stated.blocks) - sparse.vstack(paper_nodes[0].blocks)).max() == 0


def test_mosek_solves_or_names_the_open_default(tiny):
    pytest.importorskip("mosek")
    try:
        outcome = solve(tiny[0], "mosek").value
    except InputError as error:
        outcome = str(error)
    if isinstance(outcome, str):
        assert "needs a MOSEK licence" in outcome
        assert "open default, arrow" in outcome
    else:
        assert outcome == pytest.approx(tiny[1], abs=1e-4)


@pytest.mark.parametrize(
    ("solver", "module", "extra"), [("sdpa", "sdpap", "paper"), ("mosek", "mosek", "mosek")]
)
def test_a_missing_solver_names_its_extra(monkeypatch, solver, module, extra):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=rf"pip install 'zerobell\[{extra}\]'"):
        check_solver(solver)


def test_an_unknown_or_unsuited_solver_is_refused():
    with pytest.raises(InputError, match="arrow, clarabel, sdpa, qics, mosek"):
        check_solver("scs")
    pytest.importorskip("ncpol2sdpa")
    with pytest.raises(InputError, match="only `relaxation='block'`"):
        check_tools("arrow")


def test_the_classical_rule_integrates_polynomials_exactly():
    t, w = gauss_radau(6)
    assert [w @ t**k for k in range(11)] == pytest.approx([1 / (k + 1) for k in range(11)])


@pytest.mark.parametrize(("kind", "loss"), [("local", 1e-4), ("global", 1e-4), ("blind", 3e-3)])
def test_the_papers_relaxation_meets_the_block_one_from_below(kind, loss):
    pytest.importorskip("ncpol2sdpa")
    pytest.importorskip("sdpap")
    setting = Kind(kind), Inputs(0, 0), Constraints.of_game(game("chsh"), 0.85, 0)
    paper = solve_nodes(node_programmes(*setting, 2, small=True), "sdpa").value
    assert -1e-5 < solve(block_problem(*setting, LEVELS[Kind(kind)][0])).value - paper < loss
