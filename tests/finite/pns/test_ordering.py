from itertools import islice, product

import numpy as np
import pytest

from ipgfast.finite.pns.ordering import support_sizes


def sorted_product(limits, previous):
    def key(sizes):
        balance, total = max(sizes) - min(sizes), sum(sizes)
        distance = previous and [
            max(abs(s - last - shift) for s, last in zip(sizes, previous, strict=True))
            for shift in (0, 1)
        ]
        return (balance, distance, total) if len(sizes) == 2 else (distance, total, balance)

    return sorted(product(*(range(1, limit + 1) for limit in limits)), key=key)


@pytest.mark.parametrize("players", [1, 2, 3, 4])
def test_the_order_is_that_of_sorting_the_product(players):
    rng = np.random.default_rng(players)
    for _ in range(25):
        limits = rng.integers(1, 7, players).tolist()
        for previous in (None, rng.integers(1, 9, players).tolist()):
            assert list(support_sizes(limits, previous)) == sorted_product(limits, previous)


@pytest.mark.parametrize("previous", [None, [2, 3, 1, 2, 3, 2]])
def test_groups_too_large_to_sort_keep_the_order(previous):
    limits = [4, 5, 4, 3, 5, 4]
    assert list(support_sizes(limits, previous)) == sorted_product(limits, previous)


@pytest.mark.parametrize("previous", [None, [5] * 20])
def test_many_players_are_enumerated_lazily(previous):
    first = list(islice(support_sizes([30] * 20, previous), 3000))
    assert len(set(first)) == 3000
    assert first[0] == tuple(previous or [1] * 20)
