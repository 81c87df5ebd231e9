"""Families of games, and seeded generators of them."""

import sys

from ipgfast.games._congestion.game import congestion, network_formation
from ipgfast.games._congestion.generators import random_congestion, random_network_formation
from ipgfast.games._critical_node import critical_node, random_critical_node
from ipgfast.games._finite import bimatrix, normal_form, polymatrix, random_normal_form
from ipgfast.games._kidney.game import kidney_exchange, random_kidney_exchange
from ipgfast.games._kidney.report import KidneyReport, kidney_report
from ipgfast.games._knapsack import knapsack, random_knapsack
from ipgfast.games._lot_sizing.game import lot_sizing, random_lot_sizing

__all__ = [
    "KidneyReport",
    "bimatrix",
    "congestion",
    "critical_node",
    "kidney_exchange",
    "kidney_report",
    "knapsack",
    "lot_sizing",
    "network_formation",
    "normal_form",
    "polymatrix",
    "random_congestion",
    "random_critical_node",
    "random_kidney_exchange",
    "random_knapsack",
    "random_lot_sizing",
    "random_network_formation",
    "random_normal_form",
]

sys.modules[f"{__name__}._kidney_report"] = sys.modules[__name__]  # for pickles of version 0.1.0
