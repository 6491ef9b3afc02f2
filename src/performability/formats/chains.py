"""Reading a Markov chain from a model checker's export."""

from typing import Literal

import numpy as np

from performability._core.checks import one_of
from performability._core.errors import ModelError
from performability._core.limits import Budget
from performability.formats.drn import read_drn
from performability.formats.prism import read_prism
from performability.formats.text import PathLike, as_path
from performability.markov.chain import DiscreteChain, MarkovChain

_READERS = {".tra": read_prism, ".drn": read_drn}


def read_chain(
    path: PathLike, *, kind: Literal["continuous", "discrete"] | None = None
) -> MarkovChain | DiscreteChain:
    r"""The chain in a PRISM `.tra` file or a Storm `.drn` file, with its labels and rewards.

    The `.lab`, `.srew` and `.trew` files of a `.tra` file's stem are read with it. States are
    `0..n-1`, and rewards on transitions become rates of reward. `kind` is needed only when the
    file does not say and its rows sum to 1.

    >>> import pathlib, tempfile, performability as pf
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "pump.tra")
    ...     _ = path.write_text("2 2\n0 1 1\n1 0 3\n")
    ...     pf.read_chain(path).steady_state()
    array([0.75, 0.25])
    """
    budget = Budget("Reading the chain", "Export a smaller model")
    asked = None if kind is None else one_of(kind, ("continuous", "discrete"), "kind")
    file = as_path(path)
    if file.suffix.lower() not in _READERS:
        raise ModelError(f"{file}: a chain's file must end in .tra (PRISM) or .drn (Storm)")
    try:
        with np.errstate(over="ignore", invalid="ignore"):  # `build` refuses what overflows.
            found = _READERS[file.suffix.lower()](file, budget)
        return found.build(asked, budget)
    except MemoryError:
        raise budget.refused() from None
