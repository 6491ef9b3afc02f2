"""Broadcasting inputs into one batch, and feeding it to a kernel chunk by chunk.

No input is ever copied whole. One that a kernel cannot read in place, for its type or because
its broadcast axes do not flatten, is converted a chunk at a time.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from performability._core.checks import Floats, Numbers, row_at
from performability._core.errors import LimitError, ModelError
from performability._core.limits import Budget
from performability._core.threads import Poll, run_chunks, thread_count

Shape = tuple[int, ...]

# Takes a chunk of each input, `(rows, width)`, the chunk of the output to fill, and a poll.
Kernel = Callable[[list[Floats], Floats, Poll], int | None]

_CHUNK_WORK = 1 << 21  # About this many nanoseconds make the cost of a chunk's set-up vanish.
_CHUNK_BYTES = 1 << 20  # Converted inputs stay in the second-level cache.
_CHUNK_ELEMENTS = 1 << 16  # So do the temporaries of a formula.
_LANES = 16  # Chunks hold whole vector blocks where they can.


class BadRowError(Exception):
    """A kernel refused a row. Whoever called it knows the names, and raises the real error."""

    def __init__(self, row: Shape) -> None:
        super().__init__(row)
        self.row = row


def broadcast_shape(shapes: Sequence[Shape], name: Callable[[int], str]) -> Shape:
    """The shape that `shapes` broadcast to. `name` words the one at an index, for the error."""
    batch: Shape = ()
    for index, shape in enumerate(shapes):
        if shape == batch or not shape:
            continue
        try:
            batch = np.broadcast_shapes(batch, shape) if batch else shape
        except ValueError:
            if all(a == b or 1 in (a, b) for a, b in zip(batch[::-1], shape[::-1], strict=False)):
                raise LimitError(
                    f"with {name(index)}, of shape {shape}, the batch passes the limit of 2**63 "
                    "rows. Split the batch."
                ) from None
            raise ModelError(
                f"{name(index)} is a batch of shape {shape}, which does not broadcast with "
                f"the shape {batch} of the other input"
            ) from None
    return batch


def broadcast_named(shapes: Mapping[str, Shape]) -> Shape:
    """The shape that the batches of some named inputs broadcast to."""
    return broadcast_shape(list(shapes.values()), list(shapes).__getitem__)


def own_row(row: Shape, shape: Shape) -> Shape:
    """The index, in an input whose batch has `shape`, that `row` of the whole batch reads."""
    return tuple(
        min(i, size - 1) for i, size in zip(row[len(row) - len(shape) :], shape, strict=True)
    )


def picked(array: Numbers, batch: Shape, rows: Numbers, own_axes: int = 0) -> Numbers:
    """The members at `rows` of the flattened `batch`, to which all but the own axes broadcast."""
    if array.ndim == own_axes:
        return array
    whole = np.broadcast_to(array, (*batch, *array.shape[array.ndim - own_axes :]))
    return whole[np.unravel_index(rows, batch)]


def row_numbers(shape: Shape) -> Floats:
    """An input `(*shape, 1)` by which a kernel finds its row of a table that it holds whole."""
    return np.arange(math.prod(shape), dtype=np.float64).reshape(*shape, 1)


def batch_note(batch: Shape) -> str:
    """The end of a `repr`; nothing where there is no batch."""
    return f", a batch of shape {batch}" if batch else ""


def scalar_or_array(array: Floats) -> Any:
    """A Python `float` where there is no batch."""
    return array if array.ndim else float(array)


def map_rows(
    kernel: Kernel,
    inputs: Sequence[Numbers],
    batch: Shape,
    width: int,
    *,
    cost: float,
    workers: int,
    budget: Budget,
    setup: float = 0,
    scratch: float = 0,
    held: float = 0,
    contiguous: bool = False,
) -> Floats:
    """Run `kernel` over a batch and return its output, of shape `(*batch, width)`.

    Each input has shape `(..., its own width)` and broadcasts to `batch`. `cost` is roughly the
    nanoseconds that a row takes, and `setup` those that each run of the kernel takes besides.
    `scratch` is the bytes that a run allocates, and `held` those that the call holds besides.
    `contiguous` promises the kernel rows without gaps.
    A kernel that returns a row's index, not `None` or -1, makes this raise `BadRowError`.
    """
    threads = thread_count(workers)
    rows = math.prod(batch)
    held += 8.0 * rows * width
    budget.require(held)
    tables = [_Table(array, batch, contiguous) for array in inputs]
    copied = sum(table.bytes_copied for table in tables)
    chunk = _chunk_rows(rows, cost, setup, copied)
    each = scratch + copied * min(chunk, rows)
    threads = budget.threads_that_fit(threads, -(-rows // chunk), held, each)

    def task(start: int, stop: int, poll: Poll) -> None:
        bad = kernel([table.chunk(start, stop) for table in tables], out[start:stop], poll)
        if bad is not None and bad >= 0:
            raise BadRowError(row_at(start + bad, batch))

    try:
        out = np.empty((rows, width))
        run_chunks(task, rows, chunk, threads, budget)
    except MemoryError:
        raise budget.refused() from None
    return out.reshape(*batch, width)


def map_elements(
    formula: Callable[..., Any], inputs: Sequence[Numbers], workers: int, budget: Budget
) -> Floats:
    """An elementwise NumPy `formula` of arrays that broadcast, in slices of the longest axis.

    So it needs little memory beyond its result, runs on several threads, and can be stopped.
    """
    threads, whole = thread_count(workers), np.broadcast(*inputs)
    if whole.size <= _CHUNK_ELEMENTS:
        return np.asarray(formula(*inputs))
    axis, length = int(np.argmax(whole.shape)) - whole.ndim, max(whole.shape)
    chunk = max(_CHUNK_ELEMENTS * length // whole.size, 1)
    each = 64.0 * chunk * whole.size / length
    threads = budget.threads_that_fit(threads, -(-length // chunk), 8.0 * whole.size, each)

    def task(start: int, stop: int, poll: Poll) -> None:
        part: Any = (..., slice(start, stop), *[slice(None)] * (-1 - axis))
        out[part] = formula(
            *(x[part] if x.ndim >= -axis and x.shape[axis] > 1 else x for x in inputs)
        )

    try:
        out = np.empty(whole.shape)
        run_chunks(task, length, chunk, threads, budget)
    except MemoryError:
        raise budget.refused() from None
    return out


def _chunk_rows(rows: int, cost: float, setup: float, copied: int) -> int:
    """The same for any number of threads."""
    chunk = max(int((_CHUNK_WORK + 8 * setup) / (cost + 1)), min(_LANES, rows // 8), 1)
    if copied:
        chunk = min(chunk, max(_CHUNK_BYTES // copied, 1))
    return chunk - chunk % _LANES if chunk > _LANES else chunk


class _Table:
    """One input, seen as a float64 table with a row for each member of the batch."""

    __slots__ = ("_array", "_convert", "bytes_copied")

    def __init__(self, array: Numbers, batch: Shape, contiguous: bool) -> None:
        width = array.shape[-1]
        if array.size == width and math.prod(batch) == 1:
            array = array.reshape(1, width)
        elif array.shape[:-1] != batch:
            if array.size <= _LANES:  # Converted once here, and not once for each row.
                array = np.ascontiguousarray(array, dtype=np.float64)
            array = np.broadcast_to(array, (*batch, width))
        if _flattens(array):
            array = array.reshape(math.prod(batch), width)
        self._array = array
        self._convert = (
            array.dtype != np.float64
            or not array.flags.aligned
            or (contiguous and width > 1 and array.strides[-1] != 8)
        )
        self.bytes_copied = 8 * width if self._convert else 0
        if array.ndim > 2:
            self.bytes_copied += array.itemsize * width + 8 * array.ndim

    def chunk(self, start: int, stop: int) -> Floats:
        array = self._array
        if array.ndim == 2:
            rows = array[start:stop]
        else:
            rows = array[np.unravel_index(np.arange(start, stop), array.shape[:-1])]
        if self._convert or array.ndim > 2:
            return np.require(rows, np.float64, ("C", "A"))
        return rows


def _flattens(array: Numbers) -> bool:
    """Whether the batch axes merge into one without a copy."""
    if array.ndim <= 2 or array.size == 0:
        return True
    axes = [axis for axis in zip(array.shape[:-1], array.strides[:-1], strict=True) if axis[0] != 1]
    return all(axes[i][1] == axes[i + 1][0] * axes[i + 1][1] for i in range(len(axes) - 1))
