"""Random games of expressions, each stated once for Pyomo, gurobipy and NumPy alike.

A player has two variables from 0 to 4, in their own unit. The reference is a grid over those.
"""

import itertools
from types import SimpleNamespace

import numpy as np

from ipgfast import Game

TOP = 4
#: Which of the two variables are integers.
DOMAINS = {"continuous": (0, 0), "mixed": (0, 1), "integer": (1, 1)}
LIMITS = ("box", "budget", "disc", "ring", "sos", "indicator", "defined")


def _share(part, whole):
    if not isinstance(whole + part, np.ndarray | float):
        return part / whole
    return part / np.where(whole == 0, 1, whole)


#: Of the functions, a random weight, the own variables, and the opponents' sums of theirs.
PIECES = {
    "contest": lambda f, a, x, y, X, Y: 9 * a * _share(x, x + X) - x,
    "shares": lambda f, a, x, y, X, Y: 6 * _share(x + a * y, 0.5 + x + a * y + X + Y) - y,
    "cournot": lambda f, a, x, y, X, Y: (8 * a - x - X) * x / 2 - 2 * f.log(1 + x),
    "logit": lambda f, a, x, y, X, Y: 3 * x * f.exp(-a * x) / (0.3 + f.exp(-a * x) + f.exp(-X)),
    "root": lambda f, a, x, y, X, Y: 3 * a * f.sqrt(x + Y) - x,
    "scale": lambda f, a, x, y, X, Y: a * x - f.sqrt(x) - 0.1 * x * X,
    "cubic": lambda f, a, x, y, X, Y: 0.3 * x * y * X - 0.05 * a * (x + y) ** 3,
    "quartic": lambda f, a, x, y, X, Y: -0.2 * (x - 2) ** 4 + a * (x - 2) ** 2 + 0.3 * x * Y,
    "wave": lambda f, a, x, y, X, Y: 2 * f.sin(a * x + Y) + f.cos(y - X),
    "factors": lambda f, a, x, y, X, Y: f.log(1 + x + y) * f.exp(-0.2 * X) * 4 * a - y,
    "linear": lambda f, a, x, y, X, Y: y * (3 * a / (1 + Y) - 1),
    "douglas": lambda f, a, x, y, X, Y: 3 * (x + 0.1) ** 0.3 * (y + 1) ** 0.5 - a * x - 0.2 * y * Y,
    "distance": lambda f, a, x, y, X, Y: (a - 1.2) * f.abs(x - X / 2) - 0.1 * x * x,
}


class NonlinearGame:
    def __init__(self, rng, tool, domain, limit):
        self.integer, self.limit, self.count = DOMAINS[domain], limit, int(rng.integers(2, 4))
        names = [name for name in PIECES if tool == "pyomo" or name != "distance"]
        self.pieces = rng.choice(names, rng.integers(1, 4), replace=False).tolist()
        self.weights = rng.uniform(0.5, 1.5, (self.count, len(self.pieces))).round(2).tolist()
        self.money = float(rng.choice([1, 1, 1e-4, 1e5]))
        self.unit = 1.0 if self.integer[0] else float(rng.choice([1, 1, 1e-3, 1e4]))
        self.radius = float(rng.uniform(2.1, 3.9))
        self.game = self._from_pyomo() if tool == "pyomo" else self._from_gurobi()

    def payoff(self, p, xs, ys, f=np):
        X, Y = (sum(own for k, own in enumerate(every) if k != p) for every in (xs, ys))
        pieces = zip(self.pieces, self.weights[p], strict=True)
        x, X = xs[p] * (1 / self.unit), X * (1 / self.unit)
        return self.money * sum(PIECES[name](f, a, x, ys[p], X, Y) for name, a in pieces)

    def admits(self, x, y, slack=0.0):
        x, r = x / self.unit, self.radius
        inside = (x >= -slack) & (x <= TOP + slack) & (y >= -slack) & (y <= TOP + slack)
        return inside & {
            "budget": x + 2 * y <= 2 * r + slack,
            "disc": x * x + y * y <= r * r + slack,
            "ring": x * y + x >= r - slack,
            "sos": (abs(x) <= slack) | (abs(y) <= slack),
            "indicator": (x <= 1 + slack) | (x + y >= 2 * r - slack),
            "defined": np.exp(x / 2) + y <= 2 * r + slack,
        }.get(self.limit, True)

    def grid(self, steps=41, centre=None, width=TOP):
        """Feasible strategies, a row each: all over the set, or about a centre."""
        axes = []
        for j, unit in enumerate((self.unit, 1.0)):
            low = 0 if centre is None else max(centre[j] / unit - width / 2, 0)
            span = np.linspace(low, min(low + width, TOP), steps)
            axes.append(unit * (np.arange(TOP + 1.0) if self.integer[j] else span))
        x, y = (own.ravel() for own in np.meshgrid(*axes))
        return np.column_stack([x, y])[self.admits(x, y)]

    def expected(self, p, mine, strategies):
        total = 0.0
        pairs = [list(zip(own.support, own.probabilities, strict=True)) for own in strategies]
        pairs[p] = [(mine.T, 1.0)]
        for choice in itertools.product(*pairs):
            xs, ys = ([row[j] for row, _ in choice] for j in (0, 1))
            total = total + np.prod([w for _, w in choice]) * self.payoff(p, xs, ys)
        return total

    def best_value(self, p, strategies):
        """From below: the best of a grid that is refined about each of its best few points."""
        points = self.grid(161)
        values = self.expected(p, points, strategies)
        best = values.max()
        for centre in points[np.argsort(-values)[:2]] if not all(self.integer) else ():
            for width in 0.1 * 0.2 ** np.arange(7):
                near = np.vstack([centre, self.grid(21, centre, width)])
                found = self.expected(p, near, strategies)
                centre, best = near[found.argmax()], max(best, found.max())
        return best

    def _plain_limit(self, x, y):
        r = self.radius
        return {
            "budget": lambda: x + 2 * y <= 2 * r,
            "disc": lambda: x * x + y * y <= r * r,
            "ring": lambda: x * y + x >= r,
        }.get(self.limit, lambda: None)()

    def _from_pyomo(self):
        import pyomo.environ as pyo
        from pyomo.gdp import Disjunction

        model = pyo.ConcreteModel()
        model.firm = pyo.Block(range(self.count))
        for p, block in model.firm.items():
            block.v = pyo.Var([0, 1], bounds=lambda _, j: (0, TOP * (self.unit, 1)[j]))
            for j in 0, 1:
                block.v[j].domain = pyo.Integers if self.integer[j] else pyo.Reals
            x, y = block.v[0] / self.unit, block.v[1]
            if (limit := self._plain_limit(x, y)) is not None:
                block.limit = pyo.Constraint(expr=limit)
            elif self.limit == "sos":
                block.limit = pyo.SOSConstraint(var=block.v, sos=1)
            elif self.limit == "indicator":
                block.limit = Disjunction(expr=[[x <= 1], [x + y >= 2 * self.radius]])
            elif self.limit == "defined":
                model.add_component(f"w{p}", w := pyo.Var())
                model.add_component(f"is_w{p}", pyo.Constraint(expr=w == pyo.exp(x / 2)))
                block.limit = pyo.Constraint(expr=w + y <= 2 * self.radius)
        f = SimpleNamespace(**{n: getattr(pyo, n) for n in ("log", "exp", "sqrt", "sin", "cos")})
        f.abs = abs
        xs, ys = ([block.v[j] for block in model.firm.values()] for j in (0, 1))
        for p, block in model.firm.items():
            block.cost = pyo.Objective(expr=-self.payoff(p, xs, ys, f))
        return Game.from_pyomo(model)

    def _from_gurobi(self):
        import gurobipy as gp

        with gp.Env(params={"OutputFlag": 0}) as env, gp.Model(env=env) as model:
            owned, kinds = [], ["I" if own else "C" for own in self.integer]
            for _ in range(self.count):
                own = list(model.addVars(2, ub=[TOP * self.unit, TOP], vtype=kinds).values())
                owned.append(own)
                x, y = own[0] / self.unit, own[1]
                if (limit := self._plain_limit(x, y)) is not None:
                    model.addConstr(limit)
                elif self.limit == "sos":
                    model.addSOS(1, own)
                elif self.limit == "indicator":
                    own.append(switch := model.addVar(vtype="B"))
                    model.addGenConstrIndicator(switch, False, x <= 1)
                    model.addGenConstrIndicator(switch, True, x + y >= 2 * self.radius)
                elif self.limit == "defined":
                    own.append(w := model.addVar())
                    model.addConstr(w == gp.nlfunc.exp(x / 2))
                    model.addConstr(w + y <= 2 * self.radius)
            xs, ys = ([own[j] for own in owned] for j in (0, 1))
            players = [(own, self.payoff(p, xs, ys, gp.nlfunc)) for p, own in enumerate(owned)]
            return Game.from_gurobi(model, players)
