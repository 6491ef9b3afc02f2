"""What `sweep` needs beside the model: a cluster, a summary, and a copy as CSV."""

import contextlib
import csv
import io
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from performability._core.errors import ModelError
from performability.cli.data import inert
from performability.cli.outputs import whole_file
from performability.cli.reports import Report
from performability.cli.words import number, opposite
from performability.modelfiles.axes import Plan
from performability.modelfiles.study import Study

_CONNECT_SECONDS = 10
_ONE_AT_A_TIME = {"batch_readahead": 1, "fragment_readahead": 1}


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


def summary(study: Study, plan: Plan, results: Any, out: str) -> Report:
    """The axes, and where each measure is least and greatest. The rows are streamed."""
    failing = [x for x in plan.measures if opposite(x) and x.startswith("un")]
    names = [x for x in plan.measures if opposite(x) not in failing]
    best: dict[tuple[str, str], tuple[float, str]] = {}
    for batch in results.to_batches(columns=[*plan.axes, *names], **_ONE_AT_A_TIME):
        for name in names if batch.num_rows else []:
            values = batch[name].to_numpy()
            for end, sign, at in (("least", 1, values.argmin()), ("greatest", -1, values.argmax())):
                if (name, end) not in best or sign * values[at] < sign * best[name, end][0]:
                    where = (f"{x} = {_text(batch[x][int(at)].as_py())}" for x in plan.axes)
                    best[name, end] = float(values[at]), ", ".join(where)
    rows = math.prod(len(axis.values) for axis in plan.axes.values())
    return {
        "title": study.title,
        "file": str(study.document.path),
        "folder": out,
        "rows": rows,
        "axes": [
            {
                "axis": name,
                "values": len(x.values),
                "first": _plain(x.values[0]),
                "last": _plain(x.values[-1]),
                "unit": x.unit,
            }
            for name, x in plan.axes.items()
        ],
        "extremes": [
            {"measure": name, "extreme": end, "value": value, "at": where}
            for (name, end), (value, where) in best.items()
        ],
        "notes": [
            f"{rows:,} rows are in {out}, with the columns {', '.join(results.schema.names)}."
        ],
    }


def write_csv(path: Path, results: Any) -> None:
    """Every row, at full precision. The byte-order mark tells spreadsheets that it is UTF-8."""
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


def _plain(value: Any) -> Any:
    return value.item() if hasattr(value, "item") else value


def _text(value: Any) -> str:
    return number(value, 6) if isinstance(value, float) else str(value)
