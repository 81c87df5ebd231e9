"""What solvers and modelling tools write is read as the model that they were given, or refused."""

import random
from dataclasses import replace
from math import inf

import numpy as np
import pytest

from ipgfast import InvalidGameError, Player
from tests.brute import dense
from tests.io import writers
from tests.io.samples import DATA
from tests.io.writers import Program

pytestmark = pytest.mark.filterwarnings("ignore")
WRITERS = ["gurobi", "scip", "highs", "pyomo", "pulp", "cplex", "xpress"]
DOMAINS = [
    (0, inf, "I"), (0, 1, "B"), (-inf, inf, "C"), (-inf, -2, "C"), (3, 3, "C"), (2, inf, "I"),
    (-inf, inf, "I"), (0, inf, "C"), (-inf, 0, "C"), (-4, 7, "I"), (0, 5, "I"), (-1.5, -0.5, "C"),
    (-inf, 6, "I"), (0, 0, "C"), (1, 1, "I"),
]  # fmt: skip
NAMES = {
    "plain": [f"x{i}" for i in range(40)],
    "signs": ["A-B", "A-C", "x[1,-2]", "2x", "p+q", "y(3,a)", "a/b", "u->v", "größe", "1e", "z.1"],
    "keywords": [
        "gen", "bin", "end", "st", "free", "inf", "e1", "max", "bounds", "sos", "semi", "RHS",
        "integer", "binary", "infinity", "nan", "E", "MARKER", "minimize",
    ],
}  # fmt: skip


def random_program(names, seed):
    """Each variable has its own coefficient in the objective, which finds it if it is renamed."""
    rng = random.Random(seed)
    names = rng.sample(names, len(names))
    domains = rng.sample(DOMAINS * 3, len(names))
    rows = {}
    for r, (lower, upper) in enumerate([(-1, 4.5), (2, 2), (-3, inf), (-inf, 0), (-inf, 1e6)]):
        chosen = rng.sample(names, rng.randint(2, len(names)))
        rows[f"row{r}"] = lower, {v: rng.choice([1, -1, 2.5, -3, 1e-7]) for v in chosen}, upper
    u, v, w = rng.sample(names, 3)
    return Program(
        dict(zip(names, domains, strict=True)),
        rows,
        {name: (i + 1) * (-1) ** i for i, name in enumerate(names)},
        {(u, u): -1, (u, v): 3, (w, v): -0.5} if seed % 2 else {},
        constant=rng.choice([0, 7, -2.5]),
        maximize=seed % 4 < 2,
    )


def as_written(program, writer, suffix):
    """Without what that writer cannot put in a file."""
    if writer in ("scip", "pulp"):
        program = replace(program, products={})
    if writer == "pulp" or (writer, suffix, program.maximize) == ("cplex", "mps", True):
        program = replace(program, constant=0)
    return program


def assert_is(player, program):
    names, sign = list(program.variables), 1 if program.maximize else -1
    assert player.size == len(names)
    order = [player.c.tolist().index(sign * program.linear[name]) for name in names]
    assert player.constant == sign * program.constant
    lb, ub, kinds = map(np.array, zip(*program.variables.values(), strict=True))
    assert (player.lb[order].tolist(), player.ub[order].tolist()) == (lb.tolist(), ub.tolist())
    assert player.integrality[order].tolist() == (kinds != "C").tolist()
    Q = np.zeros((len(names), len(names)))
    for (u, v), value in program.products.items():
        Q[names.index(u), names.index(v)] -= sign * value
    found = 0 * Q if player.Q is None else dense(player.Q)[np.ix_(order, order)]
    assert (found == Q + Q.T).all()

    def binding(halves):
        """A side of a range is left out if the bounds imply it."""
        return {(*a, b) for a, b in halves if a[a > 0] @ ub[a > 0] + a[a < 0] @ lb[a < 0] > b}

    given, read = [], list(zip(dense(player.A_ub)[:, order], player.b_ub, strict=True))
    for a, b in zip(dense(player.A_eq)[:, order], player.b_eq, strict=True):
        read += [(a, b), (-a, -b)]
    for lower, terms, upper in program.rows.values():
        a = np.array([terms.get(name, 0.0) for name in names])
        given += [(a, upper), (-a, -lower)]
    assert binding(read) == binding(given)


def round_trip(writer, path, names, seed):
    program = as_written(random_program(NAMES[names], seed), writer, path.suffix[1:])
    getattr(writers, writer)(program, path)
    assert_is(Player.from_file(path), program)


@pytest.mark.parametrize("names", NAMES)
@pytest.mark.parametrize("suffix", ["lp", "mps"])
@pytest.mark.parametrize("writer", WRITERS)
def test_round_trip(writer, suffix, names, tmp_path):
    for seed in range(8):
        round_trip(writer, tmp_path / f"{seed}.{suffix}", names, seed)


@pytest.mark.parametrize("suffix", ["lp", "mps"])
@pytest.mark.parametrize("writer", ["cplex", "xpress", "pulp", "gurobi"])
def test_files_of_writers_that_may_not_be_installed(writer, suffix):
    program = random_program(NAMES["signs"][:5] + NAMES["keywords"][:7], 1)
    player = Player.from_file(DATA / "written" / f"{writer}.{suffix}")
    assert_is(player, as_written(program, writer, suffix))


def second_cplex_objective(model, x, y, z):
    model.multiobj.set_num(2)
    model.multiobj.set_linear(1, y, 1)


def pyomo_part(kind, **arguments):
    import pyomo.environ as pyo

    return getattr(pyo, kind)(**arguments)


def xpress_variable(model, kind):
    import xpress

    model.addVariable(name="s", vartype=getattr(xpress, kind), threshold=2, ub=4)


UNSUPPORTED = [
    ("gurobi", "SOS", lambda m, x, y, z: m.addSOS(1, [x, y])),
    ("gurobi", "semi-continuous", lambda m, x, y, z: x.setAttr("VType", "S")),
    ("gurobi", "semi-", lambda m, x, y, z: x.setAttr("VType", "N")),
    ("gurobi", "indicator", lambda m, x, y, z: m.addConstr((z == 1) >> (x <= 1))),
    ("gurobi", "quadratic constraints", lambda m, x, y, z: m.addConstr(x * y <= 1)),
    ("gurobi", "several objectives", lambda m, x, y, z: m.setObjectiveN(y + 0, 1)),
    ("gurobi", "general constraints", lambda m, x, y, z: m.addGenConstrMax(x, [y, z])),
    ("gurobi", "piecewise-linear", lambda m, x, y, z: m.setPWLObj(x, [0, 1, 2], [0, 1, 3])),
    ("gurobi", "scenarios", lambda m, x, y, z: m.setAttr("NumScenarios", 2)),
    ("scip", "SOS", lambda m, x, y, z: m.addConsSOS1([x, y])),
    ("scip", "indicator", lambda m, x, y, z: m.addConsIndicator(x <= 1, z)),
    ("scip", "quadratic constraints", lambda m, x, y, z: m.addCons(x * y <= 1)),
    ("highs", "semi-continuous", lambda m, x, y, z: m.changeColsIntegrality(1, [x], [2])),
    (
        "pyomo",
        "quadratic constraints",
        lambda m, x, y, z: m.add_component("q", pyomo_part("Constraint", expr=x * y <= 1)),
    ),
    ("cplex", "SOS", lambda m, x, y, z: m.SOS.add("1", [[x, y], [1, 2]])),
    ("cplex", "semi-continuous", lambda m, x, y, z: m.variables.set_types(x, "S")),
    ("cplex", "indicator", lambda m, x, y, z: m.indicator_constraints.add([[x], [1]], "L", 1, z)),
    ("cplex", "several objectives", second_cplex_objective),
    ("xpress", "SOS", lambda m, x, y, z: m.addSOS([x, y], [1, 2])),
    ("xpress", "indicator", lambda m, x, y, z: m.addIndicator(z == 1, x <= 1)),
    ("xpress", "quadratic constraints", lambda m, x, y, z: m.addConstraint(x * y <= 1)),
    ("xpress", "several objectives", lambda m, x, y, z: m.addObjective(y)),
    ("xpress", "semi-continuous", lambda m, x, y, z: xpress_variable(m, "semicontinuous")),
    ("xpress", "partially integer", lambda m, x, y, z: xpress_variable(m, "partiallyinteger")),
]


@pytest.mark.parametrize("suffix", ["lp", "mps"])
@pytest.mark.parametrize(("writer", "what", "more"), UNSUPPORTED)
def test_what_a_player_cannot_have_is_refused_by_name(writer, what, more, suffix, tmp_path):
    variables = {"x": (1, 5, "C"), "y": (0, 5, "C"), "z": (0, 1, "B")}
    program = Program(variables, {"row": (-inf, dict.fromkeys("xyz", 1), 4)}, {"x": 1})
    getattr(writers, writer)(program, tmp_path / f"toy.{suffix}", more)
    with pytest.raises(InvalidGameError, match=rf"line \d+: .*{what}.* not supported"):
        Player.from_file(tmp_path / f"toy.{suffix}")


@pytest.mark.parametrize(("suffix", "message"), [("lp", "cardinality"), ("mps", "counts 2")])
def test_a_constraint_that_scip_could_not_write_is_missed(suffix, message, tmp_path):
    variables = dict.fromkeys("xy", (0, 5, "C"))
    program = Program(variables, {"row": (-inf, {"x": 1, "y": 1}, 4)}, {"x": 1})
    writers.scip(program, tmp_path / f"toy.{suffix}", lambda m, *x: m.addConsCardinality(x, 1))
    with pytest.raises(InvalidGameError, match=message):
        Player.from_file(tmp_path / f"toy.{suffix}")


def test_a_signature_outlasts_other_spaces_and_its_loss_is_noticed(tmp_path):
    source, path = DATA / "written" / "gurobi.lp", tmp_path / "toy.lp"
    text = source.read_text()
    path.write_text(text.replace(" ", "\xa0"), "utf-8")
    assert Player.from_file(path).variable_names == Player.from_file(source).variable_names
    path.write_text(text[text.index("Maximize") :])
    with pytest.raises(InvalidGameError, match=r"is 'A-.' one variable"):
        Player.from_file(path)
