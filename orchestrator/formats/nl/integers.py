"""Which columns of a .nl file are integer. The file says so only by their order and by counts in its header.

Columns come in four groups, each with its integers last: nonlinear in rows and objectives, in rows alone, in objectives
alone, and linear.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from minuet.formats.nl.header import Header
from minuet.graph.model import ModelError
from minuet.graph.sparse import Bools

_MISFIT = "lines 5 and 7: the counts of nonlinear and integer variables do not fit the model"


def integer_columns(header: Header, in_rows: set[int], in_objective: set[int]) -> Bools:
    """The sets hold the columns with an entry in a nonlinear row, and in the first objective."""
    integer = np.zeros(header.variables, dtype=bool)
    groups = _groups_of_jump(header, in_rows, in_objective) or _groups_of_ampl(header)
    for group, count in zip(groups, header.integers, strict=True):
        if count > len(group):
            raise ModelError(_MISFIT)
        integer[list(group[len(group) - count :])] = True
    return integer


def _groups_of_ampl(header: Header) -> list[Sequence[int]]:
    """The count for objectives is where their last column is, so it takes in those of the rows."""
    rows, objectives, both = header.nonlinear_variables
    ends = [0, both, rows, max(rows, objectives), header.variables]
    if ends != sorted(ends):
        raise ModelError(_MISFIT)
    return [range(start, end) for start, end in pairwise(ends)]


def _groups_of_jump(header: Header, in_rows: set[int], in_objective: set[int]) -> list[Sequence[int]] | None:
    """JuMP counts just the objective's own columns, and may put them before those of the rows.

    The counts alone could be AMPL's too, so a file is taken for JuMP's only if its header has no comments either.
    """
    both, nonlinear = in_rows & in_objective, in_rows | in_objective
    counts = len(in_rows), len(in_objective), len(both)
    if header.commented or counts != header.nonlinear_variables or nonlinear != set(range(len(nonlinear))):
        return None
    return [sorted(both), sorted(in_rows - both), sorted(in_objective - both), range(len(nonlinear), header.variables)]
