"""SCIP's extension, imported so that Ctrl-C cannot spoil it."""

from ipgfast.runtime.imports import import_whole

import_whole("pyscipopt")

import pyscipopt  # noqa: E402
from pyscipopt import SCIP_RESULT as RESULT  # noqa: E402
from pyscipopt.scip import Expr, ExprCons, Term, buildGenExprObj  # noqa: E402

__all__ = ["RESULT", "Expr", "ExprCons", "Term", "buildGenExprObj", "pyscipopt"]
