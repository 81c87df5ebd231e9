"""Results in fractions, and ``verify(..., exact=True)``. The checker itself is `ipgfast.proof`."""
