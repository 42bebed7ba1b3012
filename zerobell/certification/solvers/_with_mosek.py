"""MOSEK, the paper's solver. It builds a task without a licence, but needs one to solve it."""

from typing import Any

import numpy as np
from scipy import sparse

from zerobell._errors import InputError, RefusalError
from zerobell.certification.solvers._form import Programme, Result, optional_module


def _mosek() -> Any:
    return optional_module("mosek", "`solver='mosek'`", "mosek")


def check() -> None:
    """Solve a trifle, so that a missing licence shows before any long work."""
    solve(Programme(np.array([0.0, 1.0]), [sparse.csr_array(np.ones((1, 2)))]))


def task_of(programme: Programme) -> Any:
    """Return the dual as a MOSEK task: maximise c₀ - ⟨F₀, X⟩ over X ⪰ 0 with ⟨F_i, X⟩ = c_i."""
    mosek = _mosek()
    task, costs = mosek.Task(), programme.costs[1:]
    task.appendbarvars(programme.sizes)
    task.appendcons(len(costs))
    task.putconboundslice(0, len(costs), [mosek.boundkey.fx] * len(costs), costs, costs)
    task.putobjsense(mosek.objsense.maximize)
    task.putcfix(programme.costs[0])
    entries = programme.entries()
    blocks = np.concatenate([np.full(len(part.values), index) for index, part in enumerate(entries)])
    variables, rows, columns, values = map(np.concatenate, zip(*entries, strict=True))
    # MOSEK takes the lower triangle, so columns come before rows.
    places, fixed = np.array([blocks, columns, rows], dtype=np.int32), variables == 0
    task.putbarcblocktriplet(*places[:, fixed].tolist(), -values[fixed])
    task.putbarablocktriplet((variables[~fixed] - 1).tolist(), *places[:, ~fixed].tolist(), values[~fixed])
    return task


def result_of(task: Any) -> Result:
    """Return the interior-point solution that a task holds."""
    which = _mosek().soltype.itr
    duals = [np.empty((task.getdimbarvarj(index),) * 2) for index in range(task.getnumbarvar())]
    for index, dual in enumerate(duals):
        rows, columns = np.triu_indices(len(dual))
        dual[rows, columns] = dual[columns, rows] = task.getbarxj(which, index)
    return Result(duals, str(task.getsolsta(which)).rpartition(".")[2])


def solve(programme: Programme) -> Result:
    """Solve a programme with MOSEK."""
    mosek = _mosek()
    with task_of(programme) as task:
        try:
            task.optimize()
            return result_of(task)
        except mosek.Error as error:
            code = str(error.errno).rpartition(".")[2]
            if "licen" in code or "flexlm" in code:
                raise InputError(
                    f"`solver='mosek'` needs a MOSEK licence, and found none that works ({code}). Put one in "
                    "~/mosek/mosek.lic, or leave out `solver` to use the open default, arrow."
                ) from error
            raise RefusalError(
                f"MOSEK failed ({code}). Leave out `solver` to use the open default."
            ) from error
