"""Ways to write the same game differently. Each returns the new `Form`."""

from dataclasses import dataclass, replace

import numpy as np

from tests.textbook.model import Firm, Mix


@dataclass(frozen=True)
class Form:
    """Player p sits at ``seats[p]``, and x there is ``(factors[p] * x + shifts[p])[orders[p]]``."""

    firms: list[Firm]
    seats: list[int]
    factors: list[np.ndarray]
    shifts: list[np.ndarray]
    orders: list[np.ndarray]

    def point(self, p, x):
        return (self.factors[p] * x + self.shifts[p])[..., self.orders[p]]

    def original_point(self, p, y):
        return (y[..., np.argsort(self.orders[p])] - self.shifts[p]) / self.factors[p]

    def profile(self, original):
        mixes = [Mix(self.point(p, x), weights) for p, (x, weights) in enumerate(original)]
        return [mixes[p] for p in np.argsort(self.seats)]

    def original_profile(self, profile):
        mixes = [profile[seat] for seat in self.seats]
        return [Mix(self.original_point(p, y), weights) for p, (y, weights) in enumerate(mixes)]


def substitute(firms, *, seats=None, factors=None, shifts=None, orders=None):
    """The game in other variables. A payoff changes only by terms of opponents alone."""
    seats = seats or list(range(len(firms)))
    factors = factors or [np.ones(len(firm.c)) for firm in firms]
    shifts = shifts or [np.zeros(len(firm.c)) for firm in firms]
    orders = orders or [np.arange(len(firm.c)) for firm in firms]
    origins = [-shift / factor for shift, factor in zip(shifts, factors, strict=True)]
    at_origin = [Mix.pure(origin) for origin in origins]
    new = [None] * len(firms)
    for p, firm in enumerate(firms):
        factor, order = factors[p], orders[p]
        lb, ub = np.sort(factor * [firm.lb, firm.ub] + shifts[p], axis=0)[:, order]
        new[seats[p]] = Firm(
            c=((firm.prices(at_origin) - firm.Q @ origins[p]) / factor)[order],
            Q=(firm.Q / np.outer(factor, factor))[np.ix_(order, order)],
            A=(firm.A / factor)[:, order],
            b=firm.b - firm.A @ origins[p],
            equal=firm.equal,
            lb=lb,
            ub=ub,
            integer=firm.integer[order],
            unit=(firm.unit * abs(factor))[order],
            interactions={
                seats[k]: (block / np.outer(factors[k], factor))[np.ix_(orders[k], order)]
                for k, block in firm.interactions.items()
            },
            constant=firm.constant + firm.payoff(at_origin[p], at_origin),
        )
    return Form(new, seats, factors, shifts, orders)


def scale_rows(firm, factors):
    return replace(firm, A=firm.A * factors[:, None], b=firm.b * factors)


def _take_rows(firm, rows):
    return replace(firm, A=firm.A[rows], b=firm.b[rows], equal=firm.equal[rows])


def _powers_of_two(rng, count):
    return np.where(rng.random(count) < 0.5, 2.0 ** rng.integers(-10, 11, count), 1)


def rescale_variables(rng, firms):
    factors = [
        np.where(firm.integer, 1, _powers_of_two(rng, len(firm.c)))
        * rng.choice([1, -1], len(firm.c), p=[0.8, 0.2])
        for firm in firms
    ]
    return substitute(firms, factors=factors)


def shift_variables(rng, firms):
    """Away from zero, so that the rounding of a row's new side is small beside its terms."""
    shifts = [rng.choice([0, 0, 1, 7, 100], len(firm.c)) * firm.unit for firm in firms]
    return substitute(firms, shifts=shifts)


def rescale_rows(rng, firms):
    return substitute([scale_rows(firm, _powers_of_two(rng, len(firm.b))) for firm in firms])


def repeat_rows(rng, firms):
    rows = [np.r_[: len(firm.b), rng.integers(len(firm.b), size=3)] for firm in firms]
    return substitute(list(map(_take_rows, firms, rows)))


def reorder(rng, firms):
    return substitute(
        [_take_rows(firm, rng.permutation(len(firm.b))) for firm in firms],
        seats=rng.permutation(len(firms)).tolist(),
        orders=[rng.permutation(len(firm.c)) for firm in firms],
    )


def add_constant(rng, firms):
    return substitute([replace(firm, constant=rng.choice([-1e12, 0.1, 1e9])) for firm in firms])


def add_equality(rng, firms):
    """A multiple of an equality row joins the payoff, and its value leaves the constant."""
    return substitute([_add_row(rng, firm, firm.equal, rng.choice([1, 1e3])) for firm in firms])


def add_choice(rng, firms):
    """The same with a choose-one row, whose multiple may dwarf the payoff."""
    return substitute([_add_row(rng, firm, choices(firm), 1e7) for firm in firms])


def choices(firm):
    """Which rows say that exactly one of some binary variables is chosen."""
    is_binary = firm.integer & (firm.lb == 0) & (firm.ub == 1)
    return firm.equal & (firm.b == 1) & ((firm.A == 0) | ((firm.A == 1) & is_binary)).all(1)


def _add_row(rng, firm, rows, size):
    if not rows.any():
        return firm
    i = rng.choice(np.flatnonzero(rows))
    ratio = abs(firm.c * firm.unit).max() / abs(firm.A[i] * firm.unit).max()
    multiple = rng.choice([-1, 1]) * 2 ** np.round(np.log2(size * ratio))
    constant = firm.constant - multiple * firm.b[i]
    return replace(firm, c=firm.c + multiple * firm.A[i], constant=constant)


def draw(rng, firms):
    """One of the changes that apply to the game."""
    changes = [rescale_variables, shift_variables] * 2
    changes += [rescale_rows, repeat_rows, reorder, add_constant]
    changes += [add_equality] * any(firm.equal.any() for firm in firms)
    changes += [add_choice] * 4 * any(choices(firm).any() for firm in firms)
    return changes[rng.integers(len(changes))]
