"""Draws overview.png, beside this file. Needs the plot extra."""

from pathlib import Path

import matplotlib.pyplot as plt
from PIL import Image

from ipgfast import games, plot, solve

knapsack = solve(games.random_knapsack(3, 45, seed=4))
kidney = solve(games.random_kidney_exchange(30, seed=2))

figure, axes = plt.subplot_mosaic(
    [["strategies", "kidney"], ["regret", "kidney"]],
    figsize=(11, 4.6),
    height_ratios=[2, 1],
    width_ratios=[1.25, 1],
    layout="constrained",
)
plot.strategies(knapsack, ax=axes["strategies"])
axes["strategies"].set(title="A mixed equilibrium of a knapsack game", xlabel="item")
plot.regret(knapsack, ax=axes["regret"])
plot.kidney_exchange(kidney, ax=axes["kidney"]).set(title="Kidney exchange between two countries")

path = Path(__file__).with_suffix(".png")
figure.savefig(path, dpi=110)
Image.open(path).convert("RGB").quantize(128).save(path, optimize=True)
