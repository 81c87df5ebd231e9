"""Sets the binaries that a modelling tool's constraints added, where a strategy leaves them out."""

from __future__ import annotations

import re
from collections import defaultdict

import numpy as np

from ipgfast.mip.program import Program
from ipgfast.model.arrays import Table
from ipgfast.model.structure import Problem

_SWITCH = re.compile(r"(.*)\.switch\[\d+\](#\d+#*)?")


def with_switches(problem: Problem, table: Table) -> Table:
    """The table as it is, unless it lacks all of them and nothing else.

    Each constraint has switches of its own, of which at most one is set. That is the one that
    leaves the least violation.
    """
    player, given = problem.relaxed, table.shape[1]
    names = (player.variable_names if player else None) or ()
    found = {j: own[1] for j, name in enumerate(names) if (own := _SWITCH.fullmatch(name))}
    if player is None or [*found] != [*range(given, problem.size)]:
        return table
    groups = defaultdict(list)
    for j, constraint in found.items():
        groups[constraint].append(j)
    program, table = Program.listed(player, ""), np.pad(table, [(0, 0), (0, len(found))])
    rows = program.rows.to_sparse()
    for x in table:
        for columns in groups.values():
            choices = np.tile(x, (len(columns) + 1, 1))
            choices[np.arange(1, len(choices)), columns] = 1.0
            used = np.flatnonzero(abs(rows[:, columns]).sum(axis=1))
            activity = choices @ rows[used].T
            excess = np.maximum(
                program.row_lower[used] - activity, activity - program.row_upper[used]
            ).max(axis=1, initial=0.0)
            if problem.nonlinear is not None:
                conditions = problem.nonlinear.conditions
                excess += conditions.broken(choices, ~problem.integer).sum(axis=1)
            x[:] = choices[excess.argmin()]
    return table
