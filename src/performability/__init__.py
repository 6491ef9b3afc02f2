"""Reliability and performance of fault-tolerant systems.

The names below are the public interface. Numeric arguments broadcast as in NumPy, so one call
evaluates a batch of models.

Systems of two-state components::

    series, parallel, k_of_n    Block diagrams
    ElementCoverage             Imperfect coverage that depends on the element
    OneOnOneCoverage            Imperfect coverage of the fault that leaves one good part
    Network                     Connectivity of a graph whose parts fail
    FaultTree                   A top event, from gates over basic events
    EventTree                   The sequences that can follow an initiating event
    from_minimal_paths          A system from its minimal path sets
    from_minimal_cuts           A system from its minimal cut sets
    System                      The measures that all of these have

Systems in which the order of failures matters::

    DynamicFaultTree            Spares, priorities, dependencies and restrictions

Results::

    Lifetime                    The distribution of a time to failure
    Importance                  Importance measures of components
    MinimalSets                 Minimal path or cut sets
    DisjointProducts            A sum of disjoint products
    Bounds                      A lower and an upper bound

Multi-state systems::

    UFunction                   A discrete distribution of performance
    compose                     The u-function of a function of independent parts
    failure_counts              The u-function of the number of failed elements
    VersionedComponent          N-version programming and recovery blocks

Markov reward models::

    MarkovChain                 A chain in continuous time
    DiscreteChain               A chain in discrete time

Storage::

    DiskArray                   The durability of mirrors, RAID and erasure codes
    read_error_probability      The probability of an unrecoverable read error
    MailServer                  The throughput of a server on a disk array

Outages, spares and proof tests::

    Unit                        The measures of anything that fails and is repaired
    standby                     Equal units with spares, crews and a switch-over
    cold_standby                The life of a sequence of spares, with any distributions
    proof_tested                A voted group whose hidden faults wait for a test

Availability with general times to failure and repair::

    RepairableUnit              A unit that alternates between up and down
    SoftwareRoutine             Software that fails, on hardware that fails too
    Estimate                    An availability with its error
    Exponential, Erlang, Hypoexponential, Hyperexponential, Fixed
                                Distributions of time
    LaguerreSeries              A function of time as a Laguerre series

Choosing a design::

    allocate                    The best numbers and kinds of redundant units
    allocation_front            Every design that none beats in cost and reliability
    Allocation                  One such design

Uncertain and varied parameters::

    Fuzzy                       A fuzzy number
    propagate                   The fuzzy result of a function of fuzzy numbers
    sweep                       A function over many parameter values

Files::

    read_model, ModelFile       A model file, as the command line takes it
    read_network                A network
    read_fault_tree             An Open-PSA fault tree
    read_event_tree             An Open-PSA event tree
    read_galileo                A dynamic fault tree in the Galileo format
    read_chain                  A PRISM or Storm chain

Limits and errors::

    limits                      The memory and time that a call may spend
    PerformabilityError         The base of the three errors below
    ModelError                  Bad input
    LimitError                  Work that would pass a limit
    AccuracyError               A tolerance that was not reached
    ModelWarning                Doubtful input

Submodules::

    plot                        Figures, drawn with Matplotlib
    reference                   Slow, plain implementations, to check results against
"""

from typing import TYPE_CHECKING as _TYPE_CHECKING

from performability._core.errors import (
    AccuracyError,
    LimitError,
    ModelError,
    ModelWarning,
    PerformabilityError,
)
from performability._core.limits import limits

__all__ = [
    "AccuracyError",
    "Allocation",
    "Bounds",
    "DiscreteChain",
    "DisjointProducts",
    "DiskArray",
    "DynamicFaultTree",
    "ElementCoverage",
    "Erlang",
    "Estimate",
    "EventTree",
    "Exponential",
    "FaultTree",
    "Fixed",
    "Fuzzy",
    "Hyperexponential",
    "Hypoexponential",
    "Importance",
    "LaguerreSeries",
    "Lifetime",
    "LimitError",
    "MailServer",
    "MarkovChain",
    "MinimalSets",
    "ModelError",
    "ModelFile",
    "ModelWarning",
    "Network",
    "OneOnOneCoverage",
    "PerformabilityError",
    "RepairableUnit",
    "SoftwareRoutine",
    "System",
    "UFunction",
    "Unit",
    "VersionedComponent",
    "allocate",
    "allocation_front",
    "cold_standby",
    "compose",
    "failure_counts",
    "from_minimal_cuts",
    "from_minimal_paths",
    "k_of_n",
    "limits",
    "parallel",
    "plot",
    "proof_tested",
    "propagate",
    "read_chain",
    "read_error_probability",
    "read_event_tree",
    "read_fault_tree",
    "read_galileo",
    "read_model",
    "read_network",
    "reference",
    "series",
    "standby",
    "sweep",
]

if _TYPE_CHECKING:
    from performability import plot, reference
    from performability._core.lifetime import Lifetime
    from performability.allocation.allocate import allocate, allocation_front
    from performability.allocation.design import Allocation
    from performability.availability.cold_standby import cold_standby
    from performability.availability.distributions import (
        Erlang,
        Exponential,
        Fixed,
        Hyperexponential,
        Hypoexponential,
    )
    from performability.availability.laguerre import LaguerreSeries
    from performability.availability.proof_tests import proof_tested
    from performability.availability.routine import SoftwareRoutine
    from performability.availability.solver import Estimate
    from performability.availability.unit import RepairableUnit
    from performability.dynamic_trees.tree import DynamicFaultTree
    from performability.formats.chains import read_chain
    from performability.formats.galileo import read_galileo
    from performability.formats.networks import read_network
    from performability.formats.open_psa.event_tree_reader import read_event_tree
    from performability.formats.open_psa.reader import read_fault_tree
    from performability.fuzzy.number import Fuzzy
    from performability.fuzzy.propagation import propagate
    from performability.markov.chain import DiscreteChain, MarkovChain
    from performability.markov.units.standby import standby
    from performability.modelfiles.model import ModelFile, read_model
    from performability.outages.unit import Unit
    from performability.storage.disk_array import DiskArray, read_error_probability
    from performability.storage.mail_server import MailServer
    from performability.sweeps.sweep import sweep
    from performability.systems.blocks import k_of_n, parallel, series
    from performability.systems.coverage import ElementCoverage, OneOnOneCoverage
    from performability.systems.event_tree import EventTree
    from performability.systems.fault_tree import FaultTree
    from performability.systems.given_sets import from_minimal_cuts, from_minimal_paths
    from performability.systems.measures.importance import Importance
    from performability.systems.minimal_sets.bounds import Bounds
    from performability.systems.minimal_sets.disjoint_products import DisjointProducts
    from performability.systems.minimal_sets.family import MinimalSets
    from performability.systems.network import Network
    from performability.systems.system import System
    from performability.ufunctions.composition import compose
    from performability.ufunctions.counts import failure_counts
    from performability.ufunctions.ufunction import UFunction
    from performability.ufunctions.versions import VersionedComponent

    __version__: str
else:
    # Each name loads on first use, so that a program pays only for the models that it has.
    _MODULES = {
        "_core.lifetime": ["Lifetime"],
        "allocation.allocate": ["allocate", "allocation_front"],
        "allocation.design": ["Allocation"],
        "availability.cold_standby": ["cold_standby"],
        "availability.distributions": [
            "Erlang",
            "Exponential",
            "Fixed",
            "Hyperexponential",
            "Hypoexponential",
        ],
        "availability.laguerre": ["LaguerreSeries"],
        "availability.proof_tests": ["proof_tested"],
        "availability.routine": ["SoftwareRoutine"],
        "availability.solver": ["Estimate"],
        "availability.unit": ["RepairableUnit"],
        "dynamic_trees.tree": ["DynamicFaultTree"],
        "formats.chains": ["read_chain"],
        "formats.galileo": ["read_galileo"],
        "formats.networks": ["read_network"],
        "formats.open_psa.event_tree_reader": ["read_event_tree"],
        "formats.open_psa.reader": ["read_fault_tree"],
        "fuzzy.number": ["Fuzzy"],
        "fuzzy.propagation": ["propagate"],
        "markov.chain": ["DiscreteChain", "MarkovChain"],
        "markov.units.standby": ["standby"],
        "modelfiles.model": ["ModelFile", "read_model"],
        "outages.unit": ["Unit"],
        "storage.disk_array": ["DiskArray", "read_error_probability"],
        "storage.mail_server": ["MailServer"],
        "sweeps.sweep": ["sweep"],
        "systems.blocks": ["k_of_n", "parallel", "series"],
        "systems.minimal_sets.bounds": ["Bounds"],
        "systems.coverage": ["ElementCoverage", "OneOnOneCoverage"],
        "systems.minimal_sets.family": ["MinimalSets"],
        "systems.event_tree": ["EventTree"],
        "systems.fault_tree": ["FaultTree"],
        "systems.given_sets": ["from_minimal_cuts", "from_minimal_paths"],
        "systems.measures.importance": ["Importance"],
        "systems.network": ["Network"],
        "systems.minimal_sets.disjoint_products": ["DisjointProducts"],
        "systems.system": ["System"],
        "ufunctions.composition": ["compose"],
        "ufunctions.counts": ["failure_counts"],
        "ufunctions.ufunction": ["UFunction"],
        "ufunctions.versions": ["VersionedComponent"],
    }

    def __getattr__(name: str) -> object:
        from importlib import import_module

        if name in ("plot", "reference"):
            return import_module(f"performability.{name}")
        if name == "__version__":
            return import_module("importlib.metadata").version("performability")
        for module, names in _MODULES.items():
            if name in names:
                globals()[name] = getattr(import_module(f"performability.{module}"), name)
                return globals()[name]
        raise AttributeError(f"module 'performability' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
