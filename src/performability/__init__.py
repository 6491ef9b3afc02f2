"""Reliability and performance of fault-tolerant systems.

The names in `__all__`, and those of `performability.reference`, are the public interface.
"""

from typing import TYPE_CHECKING as _TYPE_CHECKING

from performability._core.errors import AccuracyError, LimitError, ModelError, PerformabilityError
from performability._core.lifetime import Lifetime
from performability._core.limits import limits
from performability.availability.distributions import (
    Erlang,
    Exponential,
    Hyperexponential,
    Hypoexponential,
)
from performability.availability.laguerre import LaguerreSeries
from performability.availability.routine import SoftwareRoutine
from performability.availability.solver import Estimate
from performability.availability.unit import RepairableUnit
from performability.formats.chains import read_chain
from performability.fuzzy.number import Fuzzy
from performability.fuzzy.propagation import propagate
from performability.markov.chain import DiscreteChain, MarkovChain
from performability.storage.disk_array import DiskArray, read_error_probability
from performability.storage.mail_server import MailServer
from performability.systems.blocks import k_of_n, parallel, series
from performability.systems.coverage import ElementCoverage, OneOnOneCoverage
from performability.systems.system import System
from performability.ufunctions.composition import compose
from performability.ufunctions.counts import failure_counts
from performability.ufunctions.ufunction import UFunction

__all__ = [
    "AccuracyError",
    "DiscreteChain",
    "DiskArray",
    "ElementCoverage",
    "Erlang",
    "Estimate",
    "Exponential",
    "Fuzzy",
    "Hyperexponential",
    "Hypoexponential",
    "LaguerreSeries",
    "Lifetime",
    "LimitError",
    "MailServer",
    "MarkovChain",
    "ModelError",
    "OneOnOneCoverage",
    "PerformabilityError",
    "RepairableUnit",
    "SoftwareRoutine",
    "System",
    "UFunction",
    "compose",
    "failure_counts",
    "k_of_n",
    "limits",
    "parallel",
    "propagate",
    "read_chain",
    "read_error_probability",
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
