from typing import Any

from performability._core.checks import Floats
from performability._core.threads import Poll

CHANCES: int
MEAN: int
VALUES: int

def solve(
    own: Any,
    wanted: int,
    most_jumps: float,
    parameters: Floats,
    times: Floats,
    out: Floats,
    memory: float,
    poll: Poll,
) -> None: ...
