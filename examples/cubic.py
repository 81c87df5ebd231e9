"""Example 1 of Carvalho, Lodi and Pedroso, over binary variables: payoffs of degree three.

The first player chooses x and earns x₁x₂ + x₁x₃y. The second chooses y and earns x₂x₃y.
"""

from itertools import product

import ipgfast


def cubic_game():
    first = ipgfast.CustomPlayer(
        3,
        own=lambda x: x[0] * x[1],
        interactions={"second": lambda x, y: x[0] * x[2] * y[0]},
        strategies=product([0, 1], repeat=3),
        name="first",
        variable_names=["x1", "x2", "x3"],
    )
    second = ipgfast.CustomPlayer(
        1,
        interactions={"first": lambda y, x: x[1] * x[2] * y[0]},
        strategies=[0, 1],
        name="second",
        variable_names=["y"],
    )
    return ipgfast.Game([first, second], name="cubic")


if __name__ == "__main__":
    # Alone, the first player has no use for x₃, and then the second has none for y.
    print(ipgfast.solve(cubic_game()))
    # Once y is on offer, they reach the equilibrium that both prefer.
    print(ipgfast.solve(cubic_game(), start=[[1, 0, 1], [1]]))
