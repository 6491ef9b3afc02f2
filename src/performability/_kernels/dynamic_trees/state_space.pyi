from collections.abc import Sequence
from typing import Any

from performability._core.checks import Indices, Numbers
from performability._core.threads import Poll

def chain_of(
    elements: Sequence[Any],
    conflicts: Sequence[int],
    outputs: Sequence[int],
    dependencies: Sequence[int],
    swaps: Sequence[Sequence[tuple[int, int]]],
    equal_spares: Sequence[tuple[int, int]],
    forgets: bool,
    memory: float,
    poll: Poll,
) -> tuple[Indices, Indices, Numbers, int, tuple[int, int, bool]]: ...
