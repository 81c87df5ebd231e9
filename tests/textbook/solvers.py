"""HiGHS and SCIP, called directly. What they return is a suggestion, which may not be feasible.

HiGHS is reached through highspy: SciPy holds a second copy, and two in one process can crash.
"""

import highspy
import numpy as np
import pyscipopt
from scipy import sparse

_SECONDS = 2.0
_NODES = 1000
#: An older HiGHS lacks these switches, and ignores them.
_COSTLY_HEURISTICS = ("feasibility_jump", "rins", "rens", "root_reduced_cost")


def highs(firm):
    """The best point for ``c`` and ``Q``, or None. With ``Q``, all variables must be continuous."""
    model = highspy.Highs()
    options = {"output_flag": False, "threads": 1, "time_limit": _SECONDS, "mip_max_nodes": _NODES}
    options |= {"mip_rel_gap": 0.0, "mip_abs_gap": 0.0, "qp_iteration_limit": 1000}
    options |= {f"mip_heuristic_run_{name}": False for name in _COSTLY_HEURISTICS}
    for name, value in options.items():
        model.setOptionValue(name, value)
    n, rows = len(firm.c), sparse.csr_array(firm.A)
    columns, lower = np.arange(n, dtype=np.int32), np.where(firm.equal, firm.b, -np.inf)
    model.addVars(n, firm.lb, firm.ub)
    model.changeColsCost(n, columns, -firm.c)
    model.addRows(len(lower), lower, firm.b, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)
    if firm.integer.any():
        model.changeColsIntegrality(n, columns, firm.integer.astype(np.uint8))
    if firm.Q.any():
        half = sparse.csc_array(np.tril(firm.Q))
        model.passHessian(n, half.nnz, 1, half.indptr, half.indices, half.data)
    model.run()
    solution = model.getSolution()
    return np.array(solution.col_value) if solution.value_valid else None


def scip(firm):
    """The best point for ``c`` and ``Q``, or None."""
    model = pyscipopt.Model()
    model.hideOutput()
    model.setHeuristics(pyscipopt.SCIP_PARAMSETTING.OFF)
    model.setSeparating(pyscipopt.SCIP_PARAMSETTING.OFF)
    model.setParams({"limits/time": _SECONDS, "limits/nodes": _NODES})
    x = [
        model.addVar(vtype="I" if is_integer else "C", lb=lb, ub=ub, obj=-c)
        for c, lb, ub, is_integer in zip(firm.c, firm.lb, firm.ub, firm.integer, strict=True)
    ]
    for row, side, is_equal in zip(firm.A, firm.b, firm.equal, strict=True):
        total = pyscipopt.quicksum(row[j] * x[j] for j in np.flatnonzero(row))
        model.addCons(total == side if is_equal else total <= side)
    if firm.Q.any():
        loss = pyscipopt.quicksum(firm.Q[i, j] / 2 * x[i] * x[j] for i, j in np.argwhere(firm.Q))
        model.addCons(loss <= model.addVar(obj=1))
        model.setParam("limits/gap", 1e-7)
    try:
        model.optimize()
    except Exception:  # PySCIPOpt has no narrower class for numerical trouble
        return None
    return np.array([model.getVal(variable) for variable in x]) if model.getNSols() else None
