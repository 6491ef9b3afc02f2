"""The bytes of the files that a model has read, so that it never sees two versions of one."""

import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from performability._core.limits import Budget

_BLOCK = 1 << 18
_held: ContextVar[dict[str, bytes] | None] = ContextVar("held_files", default=None)


@contextmanager
def holding(files: dict[str, bytes]) -> Iterator[None]:
    """Inside the block, a file comes from `files`, which gains it on its first reading.

    A block that fails adds nothing, so that a file can be mended and tried again.
    """
    seen = dict(files)
    token = _held.set(seen)
    try:
        yield
    finally:
        _held.reset(token)
    files.update(seen)


def is_held(path: Path) -> bool:
    """Whether `path` can be read even if it is no longer on the disk."""
    return str(path) in (_held.get() or ())


def file_bytes(path: Path, budget: Budget, memory_per_byte: float) -> bytes:
    """All of a file, if `budget` has room for what the caller makes of it."""
    held = _held.get()
    if held is not None and str(path) in held:
        budget.require(memory_per_byte * len(held[str(path)]))
        return held[str(path)]
    data = io.BytesIO()
    with path.open("rb") as file:
        budget.require(memory_per_byte * os.fstat(file.fileno()).st_size)
        while block := file.read(_BLOCK):  # A pipe or a device has no size.
            budget.require(memory_per_byte * (data.tell() + len(block)))
            budget.poll()
            data.write(block)
    return data.getvalue() if held is None else held.setdefault(str(path), data.getvalue())
