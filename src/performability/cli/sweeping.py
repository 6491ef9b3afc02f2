"""What `sweep` needs beside the model: a cluster, a summary, and a copy as CSV."""

import contextlib
import csv
import io
import itertools
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from performability._core.errors import ModelError
from performability.cli.data import inert
from performability.cli.outputs import whole_file
from performability.cli.reports import echoed
from performability.modelfiles.axes import Axis, ModelSweep
from performability.modelfiles.reports.contents import Report
from performability.modelfiles.reports.legend import Legend, Unit
from performability.modelfiles.reports.words import amount, number

_CONNECT_SECONDS = 10
_ONE_AT_A_TIME = {"batch_readahead": 1, "fragment_readahead": 1}  # To bound the memory.


@contextlib.contextmanager
def cluster(address: str | None) -> Iterator[Any]:
    """A client of the Dask scheduler at `address`, if one is given."""
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise ModelError(
            "--scheduler needs Dask: pip install 'dask[distributed]', or install the extra [dask]"
        ) from None
    if not address.strip():  # Dask would start a cluster of its own.
        raise ModelError("--scheduler is empty, but must be an address such as tcp://host:8786")
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ModelError(
            f"--scheduler {address}: no Dask scheduler answers there ({error})"
        ) from None
    with client:
        yield client


def summary(legend: Legend, plan: ModelSweep, results: Any, out: str, own_units: bool) -> Report:
    """The axes, and where each measure is least and greatest. The rows are streamed.

    With `own_units` the axes are in the units that they were written in. Measures never are.
    """
    study = legend.study
    units = axis_units(legend, plan) if own_units else None
    measures = {name: study.measures[name] for name in plan.measures}
    # Of two complements, only the probability of failing is summarised.
    names = [k for k, x in measures.items() if x.failing or x.complement not in measures]
    ends = {name: plan.range_columns(name) for name in names}
    extremes: dict[tuple[str, str], dict[str, Any]] = {}
    ranges = {name: [math.inf, -math.inf] for name in names if plan.fuzzy}
    columns = [*plan.axes, *names, *itertools.chain(*ends.values())]
    for batch in results.to_batches(columns=columns, **_ONE_AT_A_TIME):
        for name in names if batch.num_rows else []:
            values = batch[name].to_numpy()
            if np.isnan(values).all():  # As where no design is possible.
                continue
            bounds = [batch[column].to_numpy() for column in ends[name]]
            for end, sign, at in (
                ("least", 1, np.nanargmin(values)),
                ("greatest", -1, np.nanargmax(values)),
            ):
                best = extremes.get((name, end))
                if best is None or sign * values[at] < sign * best["value"]:
                    point = {x: batch[x][int(at)].as_py() for x in plan.axes}
                    extremes[name, end] = {
                        "measure": name,
                        "extreme": end,
                        "value": float(values[at]),
                        **{k: float(x[at]) for k, x in zip(("low", "high"), bounds, strict=False)},
                        "at": place(point, units),
                    }
            if bounds:
                low, high = ranges[name]
                ranges[name] = [min(low, float(bounds[0].min())), max(high, float(bounds[1].max()))]
    rows = math.prod(len(axis.values) for axis in plan.axes.values())
    report: Report = {
        "title": study.title,
        "file": str(study.document.path),
        **{key: x for key, x in echoed(legend).items() if key not in plan.axes or key != "design"},
        "folder": out,
        "rows": rows,
        "axes": [
            _axis(name, axis, units[name] if units else Unit(axis.unit))
            for name, axis in plan.axes.items()
        ],
        "extremes": list(extremes.values()),
    }
    if ranges:
        report["ranges"] = [{"measure": k, "low": x[0], "high": x[1]} for k, x in ranges.items()]
    notes = [f"{rows:,} rows are in {out}, with the columns {', '.join(results.schema.names)}."]
    if units and (
        any(unit.size != 1 for unit in units.values())
        or any(legend.unit(measures[name]).size != 1 for name in names)
    ):
        notes.append(f"The columns keep the model's time_unit, which is {study.units.time}.")
    return report | {"notes": notes}


def axis_units(legend: Legend, plan: ModelSweep) -> dict[str, Unit]:
    """The unit that each axis is shown to people in."""
    numbers = legend.study.numbers
    return {k: legend.unit_of(numbers[x.key]) if x.real else Unit() for k, x in plan.axes.items()}


def place(point: dict[str, Any], units: dict[str, Unit] | None) -> str:
    """A value of each of some axes, in words. Without `units` they are the model's bare numbers."""
    return ", ".join(f"{k} = {_text(x, units[k] if units else Unit())}" for k, x in point.items())


def write_csv(path: Path, results: Any) -> None:
    """Writes every row at full precision. A byte-order mark tells spreadsheets it is UTF-8."""
    with whole_file(path) as file:
        text = io.TextIOWrapper(file, encoding="utf-8-sig", newline="", write_through=True)
        writer = csv.writer(text)
        writer.writerow(map(inert, results.schema.names))
        for batch in results.to_batches(**_ONE_AT_A_TIME):
            columns = [column.to_pylist() for column in batch.columns]
            columns = [
                x if x and type(x[0]) in (int, float) else list(map(inert, x)) for x in columns
            ]
            writer.writerows(zip(*columns, strict=True))
        text.detach()


def _axis(name: str, axis: Axis, unit: Unit) -> dict[str, Any]:
    first, last = (unit.of(_plain(axis.values[at])) for at in (0, -1))
    return {
        "axis": name,
        "values": len(axis.values),
        "first": first,
        "last": last,
        "unit": unit.name,
    }


def _plain(value: Any) -> Any:
    return value.item() if hasattr(value, "item") else value


def _text(value: Any, unit: Unit) -> str:
    if not isinstance(value, float):
        return str(value)
    return amount(unit.of(value), unit.name, 6) if unit.name else number(float(value), 6)
