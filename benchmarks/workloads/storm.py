"""The workstation cluster in Storm, if `stormpy` is installed."""

import functools
import importlib.util
import math
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from examples import cluster


def _program(size: int) -> str:
    lines = ["ctmc", "module cluster", "busy : [-1..4] init -1;"]
    fulls = cluster.start(size)[:-1]
    lines += [f"up{kind} : [0..{full}] init {full};" for kind, full in enumerate(fulls)]
    for kind, full in enumerate(fulls):
        up, failure, repair = f"up{kind}", cluster.FAILURE_RATES[kind], cluster.REPAIR_RATES[kind]
        lines += [
            f"<> {up}>0 -> {up}*{failure} : ({up}'={up}-1);",
            f"<> busy=-1 & {up}<{full} -> {cluster.INSPECTION_RATE} : (busy'={kind});",
            f"<> busy={kind} & {up}<{full} -> {repair} : ({up}'={up}+1) & (busy'=-1);",
        ]
    lines.append("endmodule")
    for label, k in (("minimum", size * 3 // 4), ("premium", size)):
        lines.append(f'label "{label}" = up0*up2>={k} | up1*up3>={k} | (up0+up1)*up2*up3*up4>={k};')
    return "\n".join(lines)


@functools.cache
def _model(size: int) -> Any:
    import stormpy

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "cluster.sm")
        path.write_text(_program(size))
        return stormpy.build_model(stormpy.parse_prism_program(path))


def solver(size: int, formula: str, expected: float) -> Callable[[], float] | None:
    """Storm at its default settings. The first call builds the model, so it is never the best."""
    if importlib.util.find_spec("stormpy") is None:
        return None

    def solve() -> float:
        import stormpy

        model = _model(size)
        query = stormpy.parse_property(formula)
        result = stormpy.model_checking(model, query, only_initial_states=True)
        found = result.get_value(model.initial_states[0])
        if not math.isclose(found, expected, rel_tol=1e-4):
            raise AssertionError(f"Storm gives {found} for {formula}, not {expected}")
        return found

    return solve
