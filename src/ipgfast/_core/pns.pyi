from collections.abc import Callable, Sequence
from typing import Protocol

from ipgfast.model.arrays import Indices, Table, Vector

class _Game(Protocol):
    @property
    def offsets(self) -> Indices: ...
    @property
    def own(self) -> Vector: ...
    @property
    def payoffs(self) -> Table: ...

class Search:
    tested: int
    referred: int
    exhausted: bool
    def __init__(
        self,
        game: _Game,
        orders: Sequence[Sequence[int]],
        forced: int,
        tolerances: tuple[float, float, float, float],
        decide: Callable[[list[int]], Vector | None],
        check: Callable[[], object],
    ) -> None: ...
    def run(self, sizes: Sequence[int], first: int, count: int) -> Vector | None: ...
