from performability._core.checks import Masks
from performability._core.threads import Poll
from performability._kernels.evaluator import Evaluator

class Terms(Evaluator):
    def __init__(
        self,
        table: Masks,
        cuts: bool,
        components: int,
        constants: list[float],
        memory: float,
        poll: Poll,
    ) -> None: ...
    @property
    def masks(self) -> Masks: ...

class Bound(Evaluator):
    def __init__(
        self, table: Masks, cuts: bool, likeliest: bool, components: int, constants: list[float]
    ) -> None: ...
