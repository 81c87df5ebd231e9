"""Writes one program to an MPS or LP file with each solver and modelling tool."""

from dataclasses import dataclass, field
from math import inf

import pytest


@dataclass
class Program:
    #: Each variable's name, with its bounds and its kind: "C", "I" or "B".
    variables: dict
    #: ``(lower, {variable: coefficient}, upper)`` by name.
    rows: dict
    linear: dict
    products: dict = field(default_factory=dict)
    constant: float = 0
    maximize: bool = False

    def objective(self, x):
        products = sum(value * x[u] * x[v] for (u, v), value in self.products.items())
        return dot(self.linear, x) + products + self.constant


def dot(terms, x):
    return sum(value * x[name] for name, value in terms.items())


def finite(bound):
    return None if abs(bound) == inf else bound


def relation(lower, total, upper):
    return total == upper if lower == upper else total <= upper if upper < inf else total >= lower


def is_range(lower, upper):
    return -inf < lower < upper < inf


def gurobi(program, path, more=None):
    gp = pytest.importorskip("gurobipy")
    with gp.Env(params={"OutputFlag": 0}) as env, gp.Model("toy", env) as model:
        x = {v: model.addVar(lb, ub, 0, kind, v) for v, (lb, ub, kind) in program.variables.items()}
        for name, (lower, terms, upper) in program.rows.items():
            if is_range(lower, upper):
                model.addRange(dot(terms, x), lower, upper, name)
            else:
                model.addConstr(relation(lower, dot(terms, x), upper), name)
        model.setObjective(program.objective(x), -1 if program.maximize else 1)
        if more:
            more(model, *x.values())
        model.write(str(path))


def scip(program, path, more=None):
    model = pytest.importorskip("pyscipopt").Model("toy")
    model.hideOutput()
    x = {
        v: model.addVar(v, kind, finite(lb), finite(ub))
        for v, (lb, ub, kind) in program.variables.items()
    }
    for name, (lower, terms, upper) in program.rows.items():
        total = dot(terms, x)
        both = is_range(lower, upper)
        model.addCons(lower <= (total <= upper) if both else relation(lower, total, upper), name)
    model.setObjective(program.objective(x), "maximize" if program.maximize else "minimize")
    if more:
        more(model, *x.values())
    model.writeProblem(str(path), verbose=False)


def highs(program, path, more=None):
    highspy = pytest.importorskip("highspy")
    model, at = highspy.Highs(), {name: i for i, name in enumerate(program.variables)}
    model.setOptionValue("output_flag", False)
    for name, (lb, ub, kind) in program.variables.items():
        model.addCol(program.linear.get(name, 0), lb, ub, 0, [], [])
        model.passColName(at[name], name)
        if kind != "C":
            model.changeColIntegrality(at[name], highspy.HighsVarType.kInteger)
    for i, (name, (lower, terms, upper)) in enumerate(program.rows.items()):
        model.addRow(lower, upper, len(terms), [at[v] for v in terms], list(terms.values()))
        model.passRowName(i, name)
    if program.products:
        entries = sorted(
            (*sorted((at[u], at[v])), value * (1 + (u == v)))
            for (u, v), value in program.products.items()
        )
        starts = [sum(entry[0] < i for entry in entries) for i in range(len(at))]
        _, indices, values = zip(*entries, strict=True)
        model.passHessian(len(at), len(entries), 1, starts, indices, values)
    model.changeObjectiveOffset(program.constant)
    if program.maximize:
        model.changeObjectiveSense(highspy.ObjSense.kMaximize)
    if more:
        more(model, *at.values())
    model.writeModel(str(path))


def pyomo(program, path, more=None):
    pyo = pytest.importorskip("pyomo.environ")
    model, x = pyo.ConcreteModel(), {}
    for name, (lb, ub, kind) in program.variables.items():
        domain = {"C": pyo.Reals, "I": pyo.Integers, "B": pyo.Binary}[kind]
        x[name] = pyo.Var(domain=domain, bounds=(finite(lb), finite(ub)))
        model.add_component(name, x[name])
    for name, (lower, terms, upper) in program.rows.items():
        total = dot(terms, x) + 3
        row = (lower + 3, total, upper + 3) if lower < upper else total == upper + 3
        model.add_component(name, pyo.Constraint(expr=row))
    model.goal = pyo.Objective(expr=program.objective(x), sense=-1 if program.maximize else 1)
    if more:
        more(model, *x.values())
    model.write(str(path), io_options={"symbolic_solver_labels": True})


def pulp(program, path, more=None):
    pl = pytest.importorskip("pulp")
    model = pl.LpProblem("toy", pl.LpMaximize if program.maximize else pl.LpMinimize)
    add = getattr(model, "add_variable", pl.LpVariable)
    x = {
        v: add(v, finite(lb), finite(ub), "Continuous" if kind == "C" else "Integer")
        for v, (lb, ub, kind) in program.variables.items()
    }
    model += program.objective(x)
    for name, (lower, terms, upper) in program.rows.items():
        if is_range(lower, upper):
            model += dot(terms, x) >= lower, name + "_low"
        model += relation(lower, dot(terms, x), upper), name
    (model.writeLP if path.suffix == ".lp" else model.writeMPS)(str(path))


def cplex(program, path, more=None):
    library = pytest.importorskip("cplex")
    model, at = library.Cplex(), {name: i for i, name in enumerate(program.variables)}
    for stream in ("log", "results", "warning"):
        getattr(model, f"set_{stream}_stream")(None)
    for name, (lb, ub, kind) in program.variables.items():
        model.variables.add([program.linear.get(name, 0)], [lb], [ub], kind, [name])
    for name, (lower, terms, upper) in program.rows.items():
        both = is_range(lower, upper)
        sense = "R" if both else "E" if lower == upper else "L" if upper < inf else "G"
        row = [[at[v] for v in terms], list(terms.values())]
        rhs, width = upper if sense == "L" else lower, upper - lower if both else 0
        model.linear_constraints.add([row], sense, [rhs], [width], [name])
    for (u, v), value in program.products.items():
        model.objective.set_quadratic_coefficients(at[u], at[v], value * (1 + (u == v)))
    model.objective.set_offset(program.constant)
    model.objective.set_sense(-1 if program.maximize else 1)
    if more:
        more(model, *at.values())
    model.write(str(path))


def xpress(program, path, more=None):
    xp = pytest.importorskip("xpress")
    model = xp.problem(name="toy")
    model.controls.outputlog = 0
    kinds = {"C": xp.continuous, "I": xp.integer, "B": xp.binary}
    x = {
        v: model.addVariable(name=v, lb=max(lb, -1e20), ub=min(ub, 1e20), vartype=kinds[kind])
        for v, (lb, ub, kind) in program.variables.items()
    }
    for name, (lower, terms, upper) in program.rows.items():
        sides = {"lb": max(lower, -1e20), "ub": min(upper, 1e20)}
        model.addConstraint(xp.constraint(body=dot(terms, x), name=name, **sides))
    model.setObjective(program.objective(x), sense=xp.maximize if program.maximize else xp.minimize)
    if more:
        more(model, *x.values())
    model.writeProb(str(path), "l" if path.suffix == ".lp" else "")
