"""Reliability and performance of fault-tolerant systems.

The names in `__all__`, and those of `performability.reference`, are the public interface.
"""

from typing import TYPE_CHECKING as _TYPE_CHECKING

from performability._core.errors import AccuracyError, LimitError, ModelError, PerformabilityError
from performability._core.limits import limits
from performability.systems.blocks import k_of_n, parallel, series
from performability.systems.coverage import ElementCoverage, OneOnOneCoverage
from performability.systems.system import System
from performability.ufunctions.composition import compose
from performability.ufunctions.counts import failure_counts
from performability.ufunctions.ufunction import UFunction

__all__ = [
    "AccuracyError",
    "ElementCoverage",
    "LimitError",
    "ModelError",
    "OneOnOneCoverage",
    "PerformabilityError",
    "System",
    "UFunction",
    "compose",
    "failure_counts",
    "k_of_n",
    "limits",
    "parallel",
    "reference",
    "series",
]

if _TYPE_CHECKING:
    from performability import reference

    __version__: str
else:

    def __getattr__(name: str) -> object:
        # These two load on first use, to keep the import short.
        if name == "reference":
            from importlib import import_module

            return import_module("performability.reference")
        if name == "__version__":
            from importlib.metadata import version

            return version("performability")
        raise AttributeError(f"module 'performability' has no attribute {name!r}")
