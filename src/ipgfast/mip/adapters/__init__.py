"""One adapter a solver, each an `Engine`."""
