"""Choosing a structure's evaluator, and running it over a batch."""

import math
from functools import partial

from performability._core.batch import BadRowError, map_rows
from performability._core.checks import Floats
from performability._core.errors import ModelError
from performability._core.limits import Budget
from performability._kernels.evaluator import GRADIENT, Evaluator
from performability.systems.inputs import Inputs
from performability.systems.layout import Layout
from performability.systems.program import compile_program
from performability.systems.structure import Group


def build_evaluator(layout: Layout) -> Evaluator:
    """The evaluator that suits a structure. All of them read the same slots."""
    repeated = layout.outline.repeated
    if repeated is not None:
        what = str(repeated) if isinstance(repeated, Group) else f"component {repeated!r}"
        raise ModelError(
            f"{what} is used more than once, and repeated parts cannot be evaluated; "
            "if these are separate parts, give each its own name"
        )
    return compile_program(layout)


def run_evaluator(
    evaluator: Evaluator,
    inputs: Inputs,
    given_failing: bool,
    want: int,
    outputs: range,
    workers: int,
    budget: Budget,
) -> Floats:
    """The result `(..., len(outputs))`. For a gradient, `outputs` are the slots to derive by."""
    try:
        return map_rows(
            partial(
                evaluator.run, inputs.constants, inputs.firsts, given_failing, want, outputs.start
            ),
            inputs.arrays,
            inputs.batch,
            len(outputs),
            cost=evaluator.cost * (0.75 if want == GRADIENT else 0.25),
            scratch=evaluator.workspace_bytes(want, math.prod(inputs.batch)),
            workers=workers,
            budget=budget,
        )
    except BadRowError as refusal:
        raise inputs.error_in(refusal.row) from None
