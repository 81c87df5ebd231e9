"""The sample files, and the games that they hold, built without any reader."""

import io
from pathlib import Path

import numpy as np
from scipy import sparse

from ipgfast import CustomPlayer, Game, Load, Multiway, Player, Polynomial, SharedConstraint, games
from ipgfast.model.game import structure_of, with_defined
from ipgfast.model.shared.defined import Defined
from tests.io.terms import interactions

DATA = Path(__file__).parent / "data"

#: Those of pool.txt, pool.wmd and pool.csv.
ARCS = [
    (1, 2, 1), (2, 1, 1), (2, 3, 1.5), (3, 6, 1), (6, 2, 2), (4, 5, 1),
    (5, 4, 1000), (5, 6, 1), (6, 5, 1), (6, 8, 1), (8, 5, 0.25), (8, 1, 1),
]  # fmt: skip
COPIES = [1, 2, 1, 3]
HALVES = [0, 0, 0, 0, 1, 1, 1, 1]
#: Those of owners.csv.
COUNTRIES = ["España"] * 3 + ["Portugal"] * 3 + ["España", "Portugal"]


def pool(owners=HALVES, max_cycle=3, arcs=ARCS):
    return games.kidney_exchange(arcs, dict(enumerate(owners, 1)), max_cycle, name="pool")


def knapsack(copies=None):
    """That of knapsack.txt. knapsack-copies.txt adds `COPIES`."""
    none = [0, 0, 0, 0]
    return games.knapsack(
        values=[[12, 9, 15, 4], [7, 14, 6, 10], [20, 3, 11, 8]],
        interactions=[
            [none, [-4, -12, 3, 0], [6, 1, -20, 5]],
            [[-9, 8, -7, -11], none, [2, -3, 4, -6]],
            [[5, -2, 9, -13], [-30, 7, -1, 2], none],
        ],
        weights=[[5, 7, 6, 2.5], [3, 4, 5, 2], [400, 650, 300, 250]],
        capacities=[14, 9, 1000],
        copies=copies,
        name="knapsack",
    )


def lot_sizing():
    capacities = [[6, np.inf, 4], [9, 9, 9]]
    costs = [[10, 12, 9], [14, 8, 11]], [[5, 6, 7], [6, 5, 8]], [[0.1], [0.5]]
    return games.lot_sizing([20, 24, 27], [1, 2, 1.5], *costs, capacities, name="plants")


def general():
    """A game with every argument of `Player`, whose only equilibrium is mixed."""
    clash = sparse.csr_array(([2.0, 1.0], ([0, 69], [0, 1])), shape=(70, 3))
    first = Player(
        [0, 0, 0.1],
        A_ub=[[1, 1, 1], [0, 0, 1]],
        b_ub=[2.5, np.inf],
        A_eq=[[1, 1, 0]],
        b_eq=1,
        lb=[0, 0, -np.inf],
        ub=[1, 1, np.inf],
        integrality=[1, 1, 0],
        Q=np.diag([0, 0, 1 / 3]),
        interactions={"Zoë": clash},
        externalities={1: 0.5},
        constant=-7,
        name="A",
        variable_names=["heads", "tails", "effort"],
    )
    second = Player(
        np.r_[0, np.full(68, -9), 0],
        A_eq=np.ones(70),
        b_eq=1,
        ub=1,
        integrality=1,
        interactions={0: -clash.T},
        externalities={"A": [1, 2, 0]},
        name="Zoë",
    )
    return Game([first, second], "pennies")


def market():
    """A game with all that version 2 adds. Its variational equilibrium is (20, 20) and (1, 0)."""
    firms = [
        Player([90], ub=100, Q=[[2]], interactions={1 - p: [[-1]]}, name=name)
        for p, name in enumerate(["A", "Zoë"])
    ]
    products = {("A", 0): [[-0.5]], (0, "Zoë"): sparse.csr_array([[2.0]]), 1: 3}
    grid = Player([2, 1], ub=1, integrality=1, externalities=products)
    lines = {"A": sparse.csr_array([[1.0], [0]]), 2: [[30, 30], [1, 1]]}
    shared = [
        SharedConstraint({0: [1], "Zoë": [1]}, ub=40, name="capacity"),
        SharedConstraint(lines, [0, -np.inf], [70, 1.5], binds=[2]),
    ]
    price = Defined(("price",), np.array([[-1.0, -1, 0, 0]]), np.array([100.0]))
    return with_defined(Game([*firms, grid], "market", shared=shared), price)


def towns():
    """A game with every kind of term that is data, and a player with a list."""
    market = Load({"A": np.eye(2), 1: sparse.eye_array(2), 2: [[1], [2]]}, {-1: [12, 9], 0: 0.5})
    toll = Load({0: [1, 1], 2: [1]}, [0, -1, -1, -4, -9], base=1, per_unit=False)
    cartel = Polynomial({(("A", "north"), (1, 0), (2, 0)): 1 / 3, ((0, 0), (0, 1)): -2, (): 7})
    spread = Multiway([2, "A"], [[[1, -2], [0.5, 0]]])
    binary = {"ub": 1, "integrality": 1}
    towns = ["north", "south"]
    first = Player([-5, -3], terms=[market, cartel, toll], name="A", variable_names=towns, **binary)
    second = Player([-4, -4], terms=[spread, market], **binary)
    return Game([first, second, CustomPlayer(1, strategies=[0, 1], terms=market)], "towns")


def roads():
    arcs = [("a", "t"), ("b", "t"), ("a", "hub"), ("b", "hub"), ("hub", "t"), ("hub", "a")]
    ends = {"Ana": ("a", "t"), "Zoë": ("b", "t")}
    return games.network_formation(arcs, [5, 9, 1, 1, 6, 0.5], ends, [0.6, 0.4], name="roads")


def machines():
    subsets = [[["lathe"], ["mill", "saw"]], [["lathe", "saw"], ["mill"], []], [["saw"], ["mill"]]]
    delays = {"lathe": [3, 8], "mill": [-1, 2, 6], "saw": [1, 2.5, 7]}
    return games.congestion(subsets, delays, name="machines")


def traffic():
    """The network of Braess's paradox."""
    arcs, ends = [(0, 1), (0, 2), (1, 3), (2, 3), (1, 2)], [(0, 3)] * 4
    rows = [[0, 1], [4.5], [4.5], [0, 1], [0]]
    return games.congestion(arcs=arcs, terminals=ends, coefficients=rows, name="traffic")


def npy_arrays(game, kind="Knapsack"):
    """The eleven arrays of a game whose players have only inequalities and equal sizes."""
    players = game.players
    size, everyone = players[0].size, range(len(players))

    def dense(matrix):
        return np.zeros((size, size)) if matrix is None else sparse.csr_array(matrix).toarray()

    binary = [int(player.integrality.sum()) for player in players]
    return [
        len(players),
        binary,
        [size - count for count in binary],
        [len(player.b_ub) for player in players],
        np.array([player.c for player in players]),
        np.array([
            [dense(players[p].Q if k == p else interactions(game, p).get(k)) for k in everyone]
            for p in everyone
        ]),
        np.array([dense(player.A_ub) for player in players]),
        np.array([player.b_ub for player in players]),
        kind,
        0,
        10,
    ]  # fmt: skip


def npy_bytes(arrays):
    stream = io.BytesIO()
    for array in arrays:
        np.save(stream, array)
    return stream.getvalue()


def lot_sizing_arrays(capacity=60.0):
    """`lot_sizing` as a .npy file states it, with one capacity and an opening stock."""
    given = structure_of(lot_sizing()).family.parameters
    a, slopes = given["intercepts"], given["slopes"]
    costs = zip(given["setup_costs"], given["unit_costs"], given["holding_costs"], strict=True)
    c = np.array([np.r_[-setup, -unit, a, 0, -holding] for setup, unit, holding in costs])
    market = np.diag(np.r_[np.zeros(6), slopes, np.zeros(4)])
    A = np.zeros((11, 13))
    for t in range(3):
        A[t, [3 + t, 6 + t, 9 + t, 10 + t]] = 1, -1, 1, -1
        A[3 + t] = -A[t]
        A[6 + t, [t, 3 + t]] = -capacity, 1
    A[9, 9] = A[10, 12] = 1
    Q = np.array([[2 * market, -market], [-market, 2 * market]])
    counts = [3, 3], [10, 10], [11, 11]
    return [2, *counts, c, Q, np.array([A, A]), np.zeros((2, 11, 1)), "LotSizing", 0, 10]
