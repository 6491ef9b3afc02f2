"""Evaluating a function over a grid or a table, in chunks."""

import hashlib
import itertools
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from importlib.metadata import version
from typing import Any

import pyarrow as pa
import pyarrow.dataset as ds

from performability._core.checks import as_integer, brief
from performability._core.errors import ModelError
from performability._core.limits import Budget, current_limits
from performability._core.threads import thread_count
from performability.sweeps.fingerprint import function_fingerprint
from performability.sweeps.folder import Folder, chunk_name
from performability.sweeps.job import Job
from performability.sweeps.lock import sole_writer
from performability.sweeps.progress import progress_bar, wants_progress
from performability.sweeps.runners import check_client, run_locally, run_on_dask
from performability.sweeps.sources import Grid, Source, read_table
from performability.sweeps.store import FORMAT, survey, tidy

_FEWEST_ROWS, _MOST_ROWS, _CHUNKS = 256, 1 << 17, 64


def sweep(
    function: Callable[..., Any],
    *,
    grid: Mapping[str, Any] | None = None,
    table: Any = None,
    out: Any = None,
    key: str | None = None,
    chunk_rows: int | None = None,
    workers: int = 1,
    client: Any = None,
    progress: bool | None = None,
) -> Any:
    """Evaluate `function` on every row of a grid or a table.

    - `grid` maps names to axes, and means their product with the first axis slowest. `table` is a
      mapping of columns, a data frame, an Arrow table, or the path of a CSV or Parquet file.
    - `function` gets a chunk's columns as keyword arrays. It returns an array, which becomes the
      column `value`, or a mapping of arrays, with a value or a vector for each row.
    - Without `out`, the result is a `pyarrow.Table` of `row`, the inputs and the outputs. With
      `out`, a folder, it is a `pyarrow.dataset.Dataset`, and the same call again computes only the
      chunks that are missing. `key` stands in for the function when calls are compared.
    - `workers` is a number of threads, and `client` a `dask.distributed.Client` to use instead.
    - `progress=None` shows a bar on a terminal only.

    >>> import performability as pf
    >>> pair = pf.parallel(["a", "b"])
    >>> pf.sweep(lambda q: pair.unreliability(q=q[:, None]), grid={"q": [0.5, 0.25]}).to_pydict()
    {'row': [0, 1], 'q': [0.5, 0.25], 'value': [0.25, 0.0625]}
    """
    budget = Budget("The sweep", "Pass out= to keep the results in a folder and go on from there")
    if not callable(function):
        raise ModelError(f"function is {brief.repr(function)}, but must be callable")
    if (grid is None) == (table is None):
        raise ModelError(
            f"give grid or table: {'neither was given' if grid is None else 'not both'}"
        )
    if key is not None and not isinstance(key, str):
        raise ModelError(f"key is {brief.repr(key)}, but must be a str")
    if chunk_rows is not None and (chunk_rows := as_integer(chunk_rows, "chunk_rows")) < 1:
        raise ModelError(f"chunk_rows is {chunk_rows}, but must be 1 or more")
    runner = partial(run_locally, thread_count(workers))
    if client is not None:
        check_client(client)
        runner = partial(run_on_dask, client)
    shown = wants_progress(progress)
    source = read_table(table, function, budget) if grid is None else Grid(grid)
    size = chunk_rows or min(max(-(-source.rows // _CHUNKS), _FEWEST_ROWS), _MOST_ROWS)
    work = _Sweep(
        Job(function, current_limits(), client is not None), source, runner, shown, budget
    )
    return work.in_memory(size) if out is None else work.in_folder(size, out, key)


class _Sweep:
    def __init__(
        self, job: Job, source: Source, runner: Callable[..., None], shown: bool, budget: Budget
    ) -> None:
        self._job, self._source, self._runner = job, source, runner
        self._shown, self._budget = shown, budget

    def in_memory(self, size: int) -> Any:
        rows, tables = self._source.rows, {}
        self._budget.require(16.0 * rows)
        chunks = self._source.chunks(size)
        with progress_bar(self._shown, rows, 0) as advance:

            def finished(number: int, table: Any) -> None:
                tables[number] = table
                advance(len(table))

            self._runner(self._job, [next(chunks)], finished, self._budget)
            self._budget.require(tables[0].nbytes / max(len(tables[0]), 1) * rows)
            self._runner(
                replace(self._job, schema=tables[0].schema), chunks, finished, self._budget
            )
        return pa.concat_tables([tables[number] for number in range(len(tables))])

    def in_folder(self, size: int, out: Any, key: str | None) -> Any:
        facts = {
            "format": FORMAT,
            "version": version("performability"),
            "rows": self._source.rows,
            "inputs": self._source.fingerprint(self._budget),
            "function": function_fingerprint(self._job.function) if key is None else f"key:{key}",
        }
        identity = hashlib.sha256(ascii((facts["inputs"], facts["function"])).encode()).hexdigest()
        folder = Folder.at(out, identity)
        try:
            folder.system.create_dir(folder.path)
        except (OSError, pa.ArrowException) as error:
            raise ModelError(f"{folder.path}: cannot be made a folder: {error}") from None
        with sole_writer(folder):
            schema, count = self._fill(folder, facts, size)
            tidy(folder)
        files = [folder.file(chunk_name(number)) for number in range(count)]
        return ds.dataset(files, schema=schema, format="parquet", filesystem=folder.system)

    def _fill(self, folder: Folder, facts: dict[str, Any], size: int) -> tuple[Any, int]:
        """Writes what is missing, and gives the schema and the number of chunks."""
        found, rows = survey(folder, facts, self._budget), self._source.rows
        size = found.chunk_rows or size
        count = max(-(-rows // size), 1)

        def length(number: int) -> int:
            return min(size, rows - number * size)

        missing = (x for x in self._source.chunks(size) if x.number not in found.done)
        chunks = itertools.islice(missing, count - len(found.done))
        with progress_bar(self._shown, rows, sum(map(length, found.done))) as advance:

            def finished(number: int, _: Any) -> None:
                if self._job.remote and not folder.has(chunk_name(number)):
                    raise ModelError(
                        f"a worker wrote to its own {folder.path}, which is not seen here; "
                        "out must be on storage that they share"
                    )
                advance(length(number))

            def begin(number: int, table: Any) -> None:  # The manifest needs the outputs' types.
                found.schema = table.schema
                folder.write_manifest(found.schema, facts | {"chunk_rows": size})
                folder.write_chunk(number, table)
                finished(number, None)

            if found.schema is None:
                self._runner(self._job, [next(chunks)], begin, self._budget)
            elif not found.has_manifest:
                folder.write_manifest(found.schema, facts | {"chunk_rows": size})
            job = replace(self._job, schema=found.schema, folder=folder)
            self._runner(job, chunks, finished, self._budget)
        return found.schema, count
