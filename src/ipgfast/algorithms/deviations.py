"""The termination step of SGM and m-SGM: ask the players in turn until one deviates."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from ipgfast._core.profile import Profile
from ipgfast.algorithms.run import Run
from ipgfast.algorithms.subroutines import Subroutines, as_order, longest_waiting_first
from ipgfast.model.profiles import feasible_strategy
from ipgfast.responses.oracle import Reply, mixed_strategies


def ask_in_turn(
    run: Run, profile: Profile, deviators: Sequence[int], subroutines: Subroutines
) -> list[Reply]:
    """Replies up to the first that deviates, which is last. If none does, all are proven."""
    players = len(run.game.players)
    if subroutines.player_order is None:
        order = longest_waiting_first(players, deviators)
    else:
        given = subroutines.player_order(players, tuple(deviators))
        order = as_order(given, players, "player_order")
    for reply in _users_reactions(run, profile, order, subroutines):
        if reply.deviates:
            return [reply]
    replies = []
    for p in order:
        replies.append(run.oracle.respond(profile, p))
        if replies[-1].deviates:
            break
    return replies


def _users_reactions(
    run: Run, profile: Profile, order: Sequence[int], subroutines: Subroutines
) -> Iterator[Reply]:
    if subroutines.deviation_reaction is None:
        return
    oracle = run.oracle
    mixed, payoffs = mixed_strategies(profile), oracle.payoffs(profile).tolist()
    for p in order:
        eps = oracle.tolerance(oracle.standing(profile, p)[1])
        given = subroutines.deviation_reaction(run.given, p, mixed, payoffs[p], eps)
        if given is not None:
            x = feasible_strategy(run.game, p, given, "the answer of deviation_reaction")
            yield oracle.judge(profile, oracle.playable(p, x))
