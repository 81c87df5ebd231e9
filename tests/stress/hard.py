"""Games that take far too long, and a way to stop a call on one from outside, as a user would."""

import multiprocessing
import os
import signal
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

import ipgfast
from ipgfast import Game, Player, games

#: Seconds after which a call that was told to stop counts as hung.
PATIENCE = 30


def market_split(rows=6, bend=0):
    """Each best response is a market split problem (Cornuéjols and Dawande), which defeats MIP
    solvers at 50 binaries. The interactions are symmetric, so the game has a potential.
    ``bend`` adds a concave term."""
    rng, items = np.random.default_rng(0), 10 * (rows - 1)
    shared, players = np.diag(np.arange(items) == 0), []
    for p in range(2):
        weights = rng.integers(0, 100, (rows, items))
        limits = {"A_ub": weights, "b_ub": weights.sum(axis=1) // 2, "ub": 1, "integrality": 1}
        Q = bend * weights.T @ weights if bend else None
        players.append(Player(weights.sum(axis=0), Q=Q, interactions={1 - p: shared}, **limits))
    return Game(players)


def coordination(players, items):
    """Every item pays more when others take it too, which leaves very many pure equilibria."""
    rng = np.random.default_rng(0)
    values, weights = rng.integers(1, 101, (2, players, items))
    interactions = rng.integers(1, 101, (players, players, items))
    return games.knapsack(values, interactions, weights, weights.sum(axis=1) // 2)


def zero_sum(size):
    """Its one equilibrium plays about half of the strategies."""
    payoffs = np.random.default_rng(0).normal(size=(size, size))
    return games.bimatrix(payoffs, -payoffs)


def call(entry, game, **options):
    """Call an entry point by name, and take all that it has to give."""
    if entry == "verify":
        return ipgfast.verify(game, [np.zeros(player.size) for player in game.players], **options)
    if entry == "solve_many":
        # Its time limit is one game's, and does not count the start of a worker process.
        executor = ThreadPoolExecutor() if "time_limit" in options else None
        return ipgfast.solve_many([game], executor=executor, **options)
    outcome = getattr(ipgfast, entry)(game, **options)
    return list(outcome) if entry in ("pure_equilibria", "all_equilibria") else outcome


class Stop(NamedTuple):
    #: "returned", "hung", or the name of the exception.
    ending: str
    #: Seconds from the limit or the signal to the end of the call. Negative if it ended first.
    delay: float


def stop(entry, game, options, *, after, by):
    """Run the call in a process of its own, and stop it by "time_limit" or by "ctrl-c"."""
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    ours, theirs = context.Pipe()
    if by == "time_limit":
        options = options | {"time_limit": after}
    child = context.Process(target=_child, args=(theirs, entry, game, options))
    child.start()
    theirs.close()
    try:
        moment = ours.recv() + after
        if by == "ctrl-c" and not ours.poll(max(moment - time.monotonic(), 0)):
            moment = time.monotonic()
            os.kill(child.pid, signal.SIGINT)
        if not ours.poll(after + PATIENCE):
            return Stop("hung", PATIENCE)
        ending, ended = ours.recv()
        return Stop(ending, ended - moment)
    finally:
        child.kill()
        child.join()
        ours.close()


def _child(pipe, entry, game, options):
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job inherits "ignore"
    getattr(ipgfast, entry)  # the import is over before the call begins
    pipe.send(time.monotonic())
    try:
        call(entry, game, **options)
        ending = "returned"
    except BaseException as error:
        ending = type(error).__name__
    pipe.send((ending, time.monotonic()))
    if ending != "KeyboardInterrupt":
        signal.signal(signal.SIGINT, signal.SIG_IGN)
