"""Global maxima of expressions: SCIP gives the bound, and our own arithmetic the point."""
