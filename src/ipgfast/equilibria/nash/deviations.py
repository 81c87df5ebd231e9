"""The termination step of SGM and m-SGM: ask the players in turn until one deviates."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from ipgfast._core.regret.moves import Move
from ipgfast._core.regret.profile import Profile
from ipgfast.equilibria.nash.subroutines import Subroutines, as_order, longest_waiting_first
from ipgfast.equilibria.run import Run
from ipgfast.regret.profiles import feasible_strategy


def ask_in_turn(
    run: Run, profile: Profile, deviators: Sequence[int], subroutines: Subroutines
) -> list[Move]:
    """Moves up to the first that deviates, which is last. If none does, all are proven."""
    players = len(run.problems)
    if subroutines.player_order is None:
        order = longest_waiting_first(players, deviators)
    else:
        given = subroutines.player_order(players, tuple(deviators))
        order = as_order(given, players, "player_order")
    for move in _users_reactions(run, profile, order, subroutines):
        if move.deviates:
            return [move]
    moves = []
    for p in order:
        moves.append(run.meter.respond(profile, p))
        if moves[-1].deviates:
            break
    return moves


def _users_reactions(
    run: Run, profile: Profile, order: Sequence[int], subroutines: Subroutines
) -> Iterator[Move]:
    if subroutines.deviation_reaction is None:
        return
    meter = run.meter
    mixed, payoffs = profile.mixed(), meter.payoffs(profile).tolist()
    for p in order:
        eps = meter.tolerance(meter.standing(profile, p)[1])
        given = subroutines.deviation_reaction(run.game, p, mixed, payoffs[p], eps)
        if given is not None:
            x = feasible_strategy(run.problems[p], given, "the answer of deviation_reaction")
            yield meter.measure(profile, meter.playable(p, x))
