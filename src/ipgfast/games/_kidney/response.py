"""What kidney exchange allows: maximal strategies, and the social optimum as one packing."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from scipy import sparse

from ipgfast._core.responses.packing import fill
from ipgfast.mip.solvers import Solvers
from ipgfast.model.arrays import Matrix, Sparse, Vector, to_sparse
from ipgfast.model.structure import Problem, Structure
from ipgfast.model.terms.payoff import Matrices
from ipgfast.responses.kernels.packing import PackingResponder, by_column
from ipgfast.runtime.deadline import TimeLimitReached


def completion(problem: Problem) -> Callable[[Vector], Vector]:
    """A function that adds variables to a feasible point until no more fit.

    No term of the payoff is negative, so the player loses nothing by that. Sure gains come first,
    and then the offers that would pay most if an opponent took them up.
    """
    order = np.lexsort((-_best_case_profits(problem), -_matrices(problem).c))
    columns = by_column(pair_rows(problem))

    def complete(x: Vector) -> Vector:
        completed = x.copy()
        fill(*columns, order, completed)
        return completed

    return complete


def best_exchanges(structure: Structure, weights: Vector, solvers: Solvers) -> list[Vector]:
    """For weights that are not negative."""
    problems, blocks = structure.problems, structure.blocks
    gains = [w * _best_case_profits(own) for w, own in zip(weights, problems, strict=True)]
    cycles = _cycles(problems, blocks)
    try:
        solvers.deadline.check()
        pairs = sparse.block_diag(list(map(pair_rows, problems)), "csr").tocsc()
        solvers.deadline.check()
        packing = PackingResponder(pairs @ cycles, "the pool", solvers)
        best = packing.maximize(np.concatenate(gains) @ cycles)
    except TimeLimitReached as limit:
        chosen = np.zeros(cycles.shape[1]) if limit.incumbent is None else limit.incumbent
        raise TimeLimitReached(cycles @ chosen) from None
    profile = cycles @ best.strategy
    return [profile[block] for block in blocks]


def pair_rows(problem: Problem) -> Matrix:
    """A row for each of the country's pairs, which is used at most once."""
    assert problem.constraints is not None and problem.constraints.A_ub is not None
    return problem.constraints.A_ub


def _matrices(problem: Problem) -> Matrices:
    assert problem.payoff.matrices is not None
    return problem.payoff.matrices


def _best_case_profits(problem: Problem) -> Vector:
    """What each of the player's variables pays if every opponent goes along with it."""
    profits = _matrices(problem).c.copy()
    for matrix in map(to_sparse, _matrices(problem).interactions.values()):
        profits += np.bincount(matrix.indices, matrix.data, problem.size)
    return profits


def _cycles(problems: Sequence[Problem], blocks: Sequence[slice]) -> Sparse:
    """A column a cycle, with a one for each variable of any country that stands for it."""
    variables = np.arange(blocks[-1].stop)
    first = variables.copy()
    for p, problem in enumerate(problems):
        for k, matrix in _matrices(problem).interactions.items():
            shared = to_sparse(matrix).tocoo()
            twins = blocks[k].start + shared.row, blocks[p].start + shared.col
            first[np.maximum(*twins)] = np.minimum(*twins)
    numbers = np.cumsum(first == variables) - 1
    shape = len(variables), np.count_nonzero(first == variables)
    return sparse.csc_array((np.ones(len(variables)), (variables, numbers[first])), shape=shape)
