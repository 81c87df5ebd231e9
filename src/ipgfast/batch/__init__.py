"""Many games at once, on local processes or on any executor."""

from ipgfast.batch.many import solve_many

__all__ = ["solve_many"]
