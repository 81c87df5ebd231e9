"""Solves some seeds of a family without Gurobi, in a process of its own, and prints them as JSON.

    python -m bench.solving MODULE FAMILY PLAYERS SIZE SEEDS LIMIT

It uses only public names, so it runs on an earlier release too.
"""

import json
import resource
import sys
import time
from importlib import import_module
from pathlib import Path

import ipgfast


def describe(game, limit):
    started = time.perf_counter()
    result = ipgfast.solve(game, time_limit=limit, threads=1)
    seconds, stats = time.perf_counter() - started, result.stats
    bends = [
        0.0
        if player.Q is None
        else own.probabilities @ (own.support @ player.Q * own.support).sum(1) / 2
        for player, own in zip(game.players, result.strategies, strict=False)
    ]
    return {
        "seconds": seconds,
        "solved": result.status == "equilibrium",
        "rounds": stats.iterations,
        "responding": stats.response_seconds,
        "means": [own.mean.tolist() for own in result.strategies],
        "bends": bends,
    }


def peak_megabytes():
    """On Linux, `getrusage` would count what the parent held when it started this process."""
    if sys.platform == "linux":
        return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1e3
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


if __name__ == "__main__":
    sys.modules["gurobipy"] = None
    family = getattr(import_module(sys.argv[1]), sys.argv[2])
    players, size, seeds, limit = map(int, sys.argv[3:])
    ipgfast.solve(family(players, size, seeds), time_limit=min(limit, 1))  # loads what it needs
    runs = [describe(family(players, size, seed), limit) for seed in range(seeds)]
    json.dump({"runs": runs, "MB": peak_megabytes()}, sys.stdout)
