"""Exact comparisons of games and of results."""

from dataclasses import astuple, fields

import numpy as np
from scipy import sparse

from ipgfast import MixedStrategy
from ipgfast.model.game import structure_of
from ipgfast.model.terms.addend import Addend
from tests.io.terms import externalities, interactions


def bits(value):
    """Something that compares equal only for the same numbers, with NaN equal to itself."""
    if sparse.issparse(value):
        value = value.toarray()
    if isinstance(value, np.ndarray | float):
        return np.shape(value), (np.asarray(value, dtype=float) + 0.0).tobytes()
    if isinstance(value, MixedStrategy):
        return bits((value.support, value.probabilities))
    if isinstance(value, Addend):
        return type(value), bits(value._arguments())
    if isinstance(value, dict):
        return {key: bits(entry) for key, entry in value.items()}
    if isinstance(value, tuple | list):
        return [bits(entry) for entry in value]
    return value


def numbers(game):
    """Everything in a game but its names."""
    return [
        bits(
            player._arguments()
            | {"name": None, "variable_names": None}
            | {"interactions": interactions(game, p), "externalities": externalities(game, p)}
        )
        for p, player in enumerate(game.players)
    ]


def holders(game):
    """For each term of each player, the first place where that very object is held."""
    held = [id(term) for player in game.players for term in player.terms]
    return list(map(held.index, held))


def assert_same_game(game, other):
    assert numbers(game) == numbers(other)
    assert game.name == other.name
    assert [bits(own._arguments()) for own in game.shared] == [
        bits(own._arguments()) for own in other.shared
    ]
    assert bits(structure_of(game).defined) == bits(structure_of(other).defined)
    for player, twin in zip(game.players, other.players, strict=True):
        assert (player.name, player.variable_names) == (twin.name, twin.variable_names)
        assert list(player.interactions) == list(twin.interactions)
    assert holders(game) == holders(other)
    assert (structure_of(game).family and structure_of(game).family.name) == (
        structure_of(other).family and structure_of(other).family.name
    )


def assert_same_result(result, other):
    assert type(result) is type(other)
    assert astuple(result.stats) == astuple(other.stats)
    assert result._readings == other._readings
    for field in fields(result):
        if field.name not in ("game", "stats", "_kept"):
            assert bits(getattr(result, field.name)) == bits(getattr(other, field.name)), field.name
