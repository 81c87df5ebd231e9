"""Best-reply dynamics in a finite polymatrix game."""

from libc.math cimport fabs

import numpy as np


def best_replies(game, start, int rounds, double tie):
    """Let the players reply in turn, until none gains more than the share ``tie`` of the terms.

    Strategies are numbered within each player. Returns `None` if that takes over ``rounds``.
    """
    cdef const Py_ssize_t[::1] offsets = np.asarray(game.offsets, dtype=np.intp)
    cdef const double[::1] own = game.own
    cdef const double[:, ::1] payoffs = game.payoffs
    profile = game.offsets[:offsets.shape[0] - 1] + np.array(start, dtype=np.intp)
    if not (np.min(start) >= 0 and (profile < game.offsets[1:]).all()):
        raise ValueError("the start is not a profile of the game")
    cdef Py_ssize_t[::1] played = profile
    cdef Py_ssize_t players = played.shape[0], content = 0, turn = 0, p, best
    with nogil:
        while content < players and turn < rounds * players:
            p = turn % players
            best = _best_reply(own, payoffs, played, offsets[p], offsets[p + 1], played[p], tie)
            content = content + 1 if best == played[p] else 1
            played[p] = best
            turn += 1
    return (profile - game.offsets[:players]).tolist() if content == players else None


cdef Py_ssize_t _best_reply(
    const double[::1] own, const double[:, ::1] payoffs, const Py_ssize_t[::1] played,
    Py_ssize_t first, Py_ssize_t end, Py_ssize_t current, double tie,
) noexcept nogil:
    cdef Py_ssize_t best = current, i, k
    cdef double most = 0, gain, terms, theirs, mine
    for i in range(first, end):
        gain, terms = own[i] - own[current], fabs(own[i]) + fabs(own[current])
        for k in range(played.shape[0]):
            theirs, mine = payoffs[i, played[k]], payoffs[current, played[k]]
            gain += theirs - mine
            terms += fabs(theirs) + fabs(mine)
        if gain > most and gain > tie * terms:
            most, best = gain, i
    return best
