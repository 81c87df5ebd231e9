"""The lot-sizing game: firms plan their production, and sell in a Cournot market each period."""

from __future__ import annotations

import math
from typing import Any, Final

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ipgfast.documents import arrays, limits
from ipgfast.documents.tree import Node
from ipgfast.games._lot_sizing.response import LotSizingResponder
from ipgfast.mip.response import Responder
from ipgfast.mip.solvers import Solvers
from ipgfast.model.arrays import Sparse, Table, Vector, as_array, as_matrix, as_vector, frozen
from ipgfast.model.checks import check_count
from ipgfast.model.errors import InvalidGameError, UnboundedPayoffError
from ipgfast.model.game import Game, with_family
from ipgfast.model.player import Player
from ipgfast.model.structure import Problem
from ipgfast.responses.family import FamilyRules

#: A strategy has a block of each, with an entry a period.
BLOCKS: Final = ("setup", "production", "sales", "stock")
_MARKET = ("intercepts", "slopes")
_BY_FIRM = ("setup_costs", "unit_costs", "holding_costs", "capacities")


class LotSizingMarket(FamilyRules):
    name = "lot_sizing"
    picture = "lot-sizing"

    def responder(self, problem: Problem, solvers: Solvers) -> Responder | None:
        """The dynamic programme, if every setup can make all that the firm could still sell."""
        assert problem.constraints is not None
        _, most_production, most_sales, _ = problem.constraints.ub.reshape(4, -1)
        if (most_production < np.cumsum(most_sales[::-1])[::-1]).any():
            return None
        return LotSizingResponder(self.parameters["slopes"], most_sales, solvers.deadline)

    def to_json(self) -> dict[str, Any]:
        given = self.parameters
        members = {key: arrays.vector_to_json(given[key]) for key in _MARKET}
        for key in _BY_FIRM:
            if given[key] is not None:
                members[key] = [arrays.repeated_to_json(row) for row in given[key]]
        return members

    @classmethod
    def from_json(cls, node: Node, name: str | None, cycle_limit: int | None) -> Game:
        node.allow(("name", *_MARKET, *_BY_FIRM))
        periods, firms = len(node["intercepts"].entries()), len(node["setup_costs"].entries())
        limits.check_all_pairs(firms, 4 * periods, node.path)
        arguments: dict[str, Any] = {key: arrays.read_vector(node[key], periods) for key in _MARKET}
        for key in _BY_FIRM:
            if key in ("setup_costs", "unit_costs") or node.get(key) is not None:
                rows = [arrays.read_repeated(row, periods) for row in node[key].items(firms)]
                arguments[key] = np.array(rows).reshape(firms, periods)
        with node.blamed():
            return lot_sizing(**arguments, name=name)


def lot_sizing(
    intercepts: ArrayLike,
    slopes: ArrayLike,
    setup_costs: ArrayLike,
    unit_costs: ArrayLike,
    holding_costs: ArrayLike = 0,
    capacities: ArrayLike | None = None,
    *,
    name: str | None = None,
) -> Game:
    """A competitive lot-sizing game.

    The price in period t is ``intercepts[t] - slopes[t] * (all firms' sales)``. A strategy holds
    the firm's setups, production, sales and closing stock, so ``x.reshape(4, -1)`` is its plan.
    Stock starts and ends at zero. No firm can sell more than would bring the price to zero on its
    own, unless a negative cost could make that pay.

    Parameters
    ----------
    intercepts, slopes : (periods,)
        Slopes are not negative. Either may be a scalar.
    setup_costs, unit_costs, holding_costs, capacities : (firms, periods)
        They broadcast as in NumPy: a scalar, a vector with an entry a period and a column with an
        entry a firm all do, if at least one of the four has a row for each firm. A capacity limits
        a period's production; ``None`` and infinity mean no limit.

    Examples
    --------
    >>> game = ipgfast.games.lot_sizing([15], [1], setup_costs=[[15], [30]], unit_costs=0)
    >>> ipgfast.solve(game).strategies[0].mean
    array([1. , 7.5, 7.5, 0. ])
    """
    market = {
        "intercepts": as_array(intercepts, "intercepts"),
        "slopes": as_array(slopes, "slopes"),
    }
    costs = {
        "setup_costs": as_array(setup_costs, "setup_costs"),
        "unit_costs": as_array(unit_costs, "unit_costs"),
        "holding_costs": as_array(holding_costs, "holding_costs"),
        "capacities": as_array(_unlimited(capacities), "capacities", infinite=True),
    }
    firms, periods = _dimensions(market, costs)
    data = {what: as_vector(array, what, periods) for what, array in market.items()}
    data |= {what: _by_firm(array, what, firms, periods) for what, array in costs.items()}
    for what in ("slopes", "capacities"):
        if (data[what] < 0).any():
            where = np.argwhere(data[what] < 0)[0]
            raise InvalidGameError(
                f"{what} must not be negative, but {what}{where.tolist()} is {data[what][*where]:g}"
            )
    parameters = {**data, "capacities": None if capacities is None else data["capacities"]}
    try:
        with np.errstate(over="raise"):
            players = _firms(**data)
    except FloatingPointError:
        raise InvalidGameError(
            "the slopes, prices, costs or quantities overflow floating point; rescale the game"
        ) from None
    return with_family(Game(players, name), LotSizingMarket(parameters))


def random_lot_sizing(
    players: int,
    periods: int,
    *,
    seed: int = 0,
    holding_cost: float = 0,
    capacity: float | None = None,
) -> Game:
    """A lot-sizing game with whole numbers drawn from the paper's ranges.

    Intercepts come from [20, 30], slopes from [1, 3], setup costs from [10, 20] and unit costs from
    [5, 10]. ``holding_cost`` and ``capacity`` hold for every firm and period.
    """
    check_count(players, "players", 1)
    check_count(periods, "periods", 1)
    check_count(seed, "seed", 0)
    rng = np.random.default_rng(seed)
    return lot_sizing(
        rng.integers(20, 31, periods),
        rng.integers(1, 4, periods),
        rng.integers(10, 21, (players, periods)),
        rng.integers(5, 11, (players, periods)),
        holding_cost,
        capacity,
        name=f"lot-sizing-{players}-{periods}-{seed}",
    )


def _unlimited(capacities: object) -> object:
    if isinstance(capacities, list | tuple):
        return [_unlimited(entry) for entry in capacities]
    return math.inf if capacities is None else capacities


def _dimensions(market: dict[str, Vector], costs: dict[str, Table]) -> tuple[int, int]:
    rows = [len(array) for array in costs.values() if array.ndim == 2]
    if not rows:
        raise InvalidGameError(
            "setup_costs must have shape (firms, periods), "
            f"but its shape is {costs['setup_costs'].shape}"
        )
    lengths = [array.size for array in market.values() if array.ndim]
    periods = lengths[0] if lengths else max(a.shape[-1] for a in costs.values() if a.ndim)
    firms = next((count for count in rows if count != 1), 1)
    if firms == 0 or periods == 0:
        raise InvalidGameError("a lot-sizing game needs at least one firm and one period")
    return firms, periods


def _by_firm(array: Table, what: str, firms: int, periods: int) -> Table:
    try:
        return frozen(np.broadcast_to(array, (firms, periods)).copy())
    except ValueError:
        raise InvalidGameError(
            f"{what} must have shape {(firms, periods)} for (firms, periods), or {(periods,)} for "
            f"a value a period, or {(firms, 1)} for a value a firm, not {array.shape}"
        ) from None


def _firms(
    intercepts: Vector,
    slopes: Vector,
    setup_costs: Table,
    unit_costs: Table,
    holding_costs: Table,
    capacities: Table,
) -> list[Player]:
    firms, periods = setup_costs.shape
    names = [f"{block}[{t}]" for block in BLOCKS for t in range(periods)]
    # Checked here, so that the firms share them and check nothing again.
    shared = _balance(periods), _on_sales(2 * slopes), _on_sales(-slopes)
    balance, Q, rivalry = (as_matrix(matrix, "slopes", 4 * periods) for matrix in shared)
    players = []
    for p in range(firms):
        name = f"firm {p}"
        sales = _most_sales(
            name, intercepts, slopes, unit_costs[p], holding_costs[p], capacities[p]
        )
        remaining = np.cumsum(sales[::-1])[::-1]
        production = np.minimum(remaining, capacities[p])
        stock = np.minimum(np.append(remaining[1:], 0), np.cumsum(production))
        players.append(
            Player(
                np.concatenate([-setup_costs[p], -unit_costs[p], intercepts, -holding_costs[p]]),
                A_ub=_forcing(production),
                b_ub=0,
                A_eq=balance,
                b_eq=0,
                ub=np.concatenate([np.ones(periods), production, sales, stock]),
                integrality=np.arange(4 * periods) < periods,
                Q=Q,
                interactions={k: rivalry for k in range(firms) if k != p},
                name=name,
                variable_names=names,
            )
        )
    return players


def _most_sales(
    firm: str, intercepts: Vector, slopes: Vector, units: Vector, holding: Vector, capacity: Vector
) -> Vector:
    """A finite bound on each period's sales, which no best response and no optimum exceeds.

    The monopoly quantity would be tighter, but `verify` and ``start`` would then refuse the plan of
    a firm that merely sells too much.
    """
    flat, limited = slopes == 0, np.isfinite(capacity)
    with np.errstate(over="ignore"):  # a huge capacity is as good as none
        supply = np.cumsum(capacity)
    subsidy = 0.0 if min(units.min(), holding.min()) >= 0 else _cheapest(units, holding).clip(max=0)
    most = np.maximum(intercepts - subsidy, 0) / np.where(flat, 1, slopes)
    if flat.any():
        endless = flat & (intercepts > _cheapest(np.where(limited, np.inf, units), holding))
        if endless.any():
            raise UnboundedPayoffError(
                f"player {firm!r} has an unbounded payoff: slopes[{endless.argmax()}] is 0, and no "
                "capacity limits what the firm sells at a profit in that period"
            )
        most[flat] = np.cumsum(np.where(limited, capacity, 0))[flat]
    return np.minimum(most, supply)


def _cheapest(units: Vector, holding: Vector) -> Vector:
    """The least cost of having one unit ready in each period, without setups."""
    held = np.cumsum(holding) - holding
    cheapest: Vector = np.minimum.accumulate(units - held) + held
    return cheapest


def _forcing(production: Vector) -> Sparse:
    """production[t] <= its bound × setup[t]"""
    periods = len(production)
    t = np.arange(periods)
    return _rows(np.column_stack([-production, np.ones(periods)]), np.add.outer(t, [0, periods]))


def _balance(periods: int) -> Sparse:
    """production[t] − sales[t] + stock[t − 1] − stock[t] = 0"""
    entries = np.tile([1.0, -1.0, 1.0, -1.0], (periods, 1))
    entries[0, 2] = 0
    offsets = [periods, 2 * periods, 3 * periods - 1, 3 * periods]
    return _rows(entries, np.add.outer(np.arange(periods), offsets))


def _rows(entries: Table, columns: np.ndarray) -> Sparse:
    periods, width = entries.shape
    starts = np.arange(periods + 1) * width
    return sparse.csr_array((entries.ravel(), columns.ravel(), starts), (periods, 4 * periods))


def _on_sales(diagonal: Vector) -> Sparse:
    periods = len(diagonal)
    starts = np.clip(np.arange(4 * periods + 1) - 2 * periods, 0, periods)
    columns = np.arange(2 * periods, 3 * periods)
    return sparse.csr_array((diagonal, columns, starts), (4 * periods, 4 * periods))
