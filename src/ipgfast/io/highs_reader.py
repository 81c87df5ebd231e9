"""Reads an MPS or LP file with HiGHS."""

from __future__ import annotations

import math
import re
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np
from highspy import _core as core
from scipy import sparse

from ipgfast.io.algebra import Polynomial, Variables
from ipgfast.io.constraints import Rows
from ipgfast.io.mps_text import Clean
from ipgfast.model.errors import InvalidGameError

# HiGHS drops or refuses coefficients outside a range. This is the widest that it allows.
_OPTIONS = {
    "log_to_console": False,
    "small_matrix_value": 1e-12,
    "large_matrix_value": math.inf,
    "infinite_cost": math.inf,
}
_CONTINUOUS, _INTEGER = 0, 1


class Model(NamedTuple):
    variables: Variables
    rows: Rows
    objective: Polynomial
    maximize: bool


def read_model(clean: Clean, format: str) -> Model:
    model = _read(clean, format)
    lp = model.lp_
    variables = _variables(lp, clean)
    names = list(map(clean.restore, lp.row_names_))
    if len(names) != lp.num_row_:
        names = [f"row {i}" for i in range(lp.num_row_)]
    matrix = _columnwise(lp.a_matrix_, (lp.num_row_, lp.num_col_)).tocsr()
    rows = Rows(names, matrix, np.array(lp.row_lower_), np.array(lp.row_upper_))
    objective = Polynomial(lp.offset_, list(enumerate(np.asarray(lp.col_cost_).tolist())))
    if model.hessian_.dim_:
        # The objective is c·x + ½ xᵀHx, and HiGHS keeps the lower triangle of H.
        hessian = sparse.tril(_columnwise(model.hessian_, (lp.num_col_, model.hessian_.dim_)))
        values = np.where(hessian.row == hessian.col, hessian.data / 2, hessian.data)
        objective.products += zip(hessian.row.tolist(), hessian.col.tolist(), values, strict=True)
    maximize = lp.sense_ == core.ObjSense.kMaximize if clean.maximize is None else clean.maximize
    return Model(variables, rows, objective, maximize)


def _read(clean: Clean, format: str) -> Any:
    """HiGHS reads only from a file, and says only in its log what it ignored."""
    highs = core._Highs()
    for option, value in _OPTIONS.items():
        highs.setOptionValue(option, value)
    try:
        with TemporaryDirectory(prefix="ipgfast-") as folder:
            source, log = Path(folder, f"player.{format}"), Path(folder, "log")
            source.write_bytes(clean.text.encode("ascii", "replace"))
            highs.setOptionValue("log_file", str(log))
            try:
                status = highs.readModel(str(source))
            finally:
                highs.setOptionValue("log_file", "")
            said = log.read_text("ascii", "replace").replace(str(source), "the file")
    except OSError as error:
        raise InvalidGameError(f"cannot write a temporary copy: {error.strerror}") from error
    except (RuntimeError, ValueError, IndexError) as error:
        raise InvalidGameError(f"HiGHS cannot read it as {format.upper()}: {error}") from None
    failed = status == core.HighsStatus.kError
    complaint = re.search(r"^ERROR:(.*)" if failed else r"^WARNING:(.*ignored.*)", said, re.M)
    if failed or complaint:
        raise InvalidGameError(_explain(complaint, clean, format))
    return highs.getModel()


def _explain(complaint: re.Match[str] | None, clean: Clean, format: str) -> str:
    if complaint is None:
        return f"HiGHS cannot read it as {format.upper()}"
    place = re.match(r"\s*-*>? *the file:(\d+)", complaint.string[complaint.end() :])
    where = f"line {place[1]}: " if place and format == "lp" else ""
    return f"{where}HiGHS cannot read all of it: {clean.restore(complaint[1].strip()):.200}"


def _variables(lp: Any, clean: Clean) -> Variables:
    names = list(map(clean.restore, lp.col_names_))
    if len(names) != lp.num_col_:
        raise InvalidGameError("two variables have the same name")
    kinds = np.array([int(kind) for kind in lp.integrality_] or [_CONTINUOUS] * len(names))
    if (kinds > _INTEGER).any():
        raise InvalidGameError(
            f"variable {names[int((kinds > _INTEGER).argmax())]!r} is semi-continuous or "
            "semi-integer; model it with a binary variable"
        )
    lb, ub = np.array(lp.col_lower_, dtype=np.float64), np.array(lp.col_upper_, dtype=np.float64)
    binary = np.array([name in clean.binaries for name in names], dtype=bool)
    lb[binary], ub[binary] = np.maximum(lb[binary], 0), np.minimum(ub[binary], 1)
    return Variables(names, lb, ub, (kinds == _INTEGER) | binary)


def _columnwise(matrix: Any, shape: tuple[int, int]) -> Any:
    starts = np.array(matrix.start_, dtype=np.intp)[: shape[1] + 1]
    values, indices = np.array(matrix.value_, np.float64), np.array(matrix.index_, np.intp)
    return sparse.csc_array((values[: starts[-1]], indices[: starts[-1]], starts), shape=shape)
