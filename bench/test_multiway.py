"""Mixed equilibria of games whose terms join three or more players.

Each side is timed in CPU seconds, on a game that it has already built, after a warm-up. A peer's
run that is stopped or gives no equilibrium counts with the time that it took, which favours it.
So does the accuracy asked of it: its own default, where ours is near the rounding of the payoffs.
"""

import multiprocessing
import signal
import statistics
import time
import warnings
from functools import reduce
from importlib import import_module
from importlib.util import find_spec

import numpy as np
import pytest

import ipgfast
from bench.multiway import TABLES, table, three_way_knapsack
from ipgfast import games

SIZES = (3, 15), (4, 8), (6, 3)
GAMES = 15
PEER_SECONDS = 0.4


def timed(call, *arguments, **options):
    started = time.process_time()
    answer = call(*arguments, **options)
    return time.process_time() - started, answer


def regret(payoffs, means):
    worst = 0
    for p, own in enumerate(payoffs):
        others = [mean for k, mean in enumerate(means) if k != p]
        values = reduce(np.matmul, others[::-1], np.moveaxis(own, p, 0))
        worst = max(worst, values.max() - values @ means[p])
    return worst


def ours(payoffs):
    seconds, result = timed(ipgfast.solve, games.normal_form(payoffs), threads=1)
    assert result.status == "equilibrium"
    return seconds, regret(payoffs, [strategy.mean for strategy in result.strategies])


def quantecon(payoffs, start_clock):
    from quantecon import game_theory

    game = game_theory.NormalFormGame(np.moveaxis(payoffs, 0, -1))
    start_clock()
    with warnings.catch_warnings(action="ignore"):
        seconds, means = timed(game_theory.mclennan_tourky, game)
    return seconds, regret(payoffs, means)


def gambit(method, start=lambda game: game, **options):
    def run(payoffs, start_clock):
        import pygambit

        game = getattr(pygambit, "StrategicGame", pygambit.Game).from_arrays(*payoffs)
        start_clock()
        seconds, result = timed(getattr(pygambit.nash, method), start(game), **options)
        found = result.equilibria if hasattr(result, "equilibria") else [result.equilibrium]
        return seconds, min(
            (float(own.max_regret()) for own in found if own is not None), default=1
        )

    return run


def peers():
    if find_spec("quantecon"):
        yield "QuantEcon mclennan_tourky", quantecon
    if find_spec("pygambit"):
        yield "Gambit ipa", gambit("ipa_solve")
        yield "Gambit gnm", gambit("gnm_solve", end_lambda=-1e-9)
        yield "Gambit logit", gambit("logit_solve")
        if hasattr(import_module("pygambit").nash, "hp_solve"):
            yield "Gambit hp", gambit("hp_solve", lambda game: game.mixed_strategy_profile())
        yield "Gambit liap", gambit("liap_solve", lambda game: game.mixed_strategy_profile())
        yield (
            "Gambit simpdiv",
            gambit("simpdiv_solve", lambda g: g.mixed_strategy_profile(None, True)),
        )
        yield "Gambit enumpoly", gambit("enumpoly_solve", stop_after=1)


def _serve(peer, tables, pipe):
    peer(table(3, 2, 1), lambda: None)
    for payoffs in tables:
        pipe.send(peer(payoffs, lambda: signal.setitimer(signal.ITIMER_VIRTUAL, PEER_SECONDS)))
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)


def within_limit(peer, tables):
    """Compiled peers cannot be interrupted, so they run in a process that a timer ends."""
    peer(table(3, 2, 1), lambda: None)
    context, runs = multiprocessing.get_context("fork"), []
    while len(runs) < len(tables) and runs.count((PEER_SECONDS, 1)) <= len(tables) // 2:
        receiver, sender = context.Pipe(duplex=False)
        child = context.Process(target=_serve, args=(peer, tables[len(runs) :], sender))
        child.start()
        sender.close()
        try:
            while len(runs) < len(tables):
                runs.append(receiver.recv())
        except EOFError:
            runs.append((PEER_SECONDS, 1))
        child.join()
        assert child.exitcode in (0, -signal.SIGVTALRM)
    return runs + [(PEER_SECONDS, 1)] * (len(tables) - len(runs))


@pytest.mark.suite("peers")
@pytest.mark.parametrize(("players", "strategies"), SIZES)
def test_tables_beside_peers(report, players, strategies):
    tables = [table(players, strategies, seed) for seed in range(GAMES)]
    ours(table(3, 2, 1))
    runs = {"ipgfast": list(map(ours, tables))}
    runs |= {name: within_limit(peer, tables) for name, peer in peers()}
    medians = {name: statistics.median(run[0] for run in own) for name, own in runs.items()}
    rows = [
        [name, sum(run[1] <= 1e-3 for run in runs[name]), 1e3 * own, own / medians["ipgfast"]]
        for name, own in medians.items()
    ]
    title = f"{GAMES} uniform tables of {players} players × {strategies} with no pure equilibrium"
    report(title, ["method", "regret within 0.001", "median, ms", "ratio"], rows)
    assert all(row[-1] >= 10 for row in rows[1:])


def test_tables(report):
    rows = []
    for kind in TABLES:
        for size in SIZES:
            times, regrets = zip(*(ours(table(*size, s, kind)) for s in range(GAMES)), strict=True)
            median = statistics.median(times)
            rows.append([kind, "{} × {}".format(*size), 1e3 * median, 1e3 * max(times)])
            assert median < 1 and max(regrets) < 1e-12
    report("Tables with no pure equilibrium", ["payoffs", "size", "median, ms", "most, ms"], rows)


def _solving(game):
    seconds, result = timed(ipgfast.solve, game, threads=1, time_limit=120)
    assert result.status == "equilibrium"
    return seconds, result.is_pure


@pytest.mark.usefixtures("without_gurobi")
def test_three_way_knapsacks(report):
    rows = []
    for players in (3, 4):
        for kind, count in (("alone", 10), ("mixed", 10), ("scattered", 10), ("chase", 3)):
            made = (three_way_knapsack(players, 50, seed, kind) for seed in range(count))
            times, pure = zip(*map(_solving, made), strict=True)
            rows.append([kind, players, count, sum(pure), statistics.median(times), max(times)])
    columns = ["terms", "players", "games", "pure", "median, s", "most, s"]
    report("Knapsack games of 50 items with three-way terms", columns, rows)
    # Four who chase each other mix about 20 strategies each, and are reported only.
    assert max(row[-1] for row in rows if row[:2] != ["chase", 4]) < 5


@pytest.mark.usefixtures("without_gurobi")
def test_congestion(report):
    rows = []
    for resources, network in ((30, False), (200, True)):
        made = (games.random_congestion(100, resources, seed=s, network=network) for s in range(5))
        times, pure = zip(*map(_solving, made), strict=True)
        rows.append(["paths" if network else "subsets", resources, sum(pure), max(times)])
    report("Plain solve of 100 players", ["strategies", "resources", "pure", "most"], rows)
    assert all(row[2] == 5 and row[3] < 1 for row in rows)
