"""Every workload, by name. A new module's list is added here and reaches all three runners."""

from benchmarks.workloads import (
    allocation,
    availability,
    cliffs,
    coverage,
    dependence,
    dynamic_trees,
    fault_trees,
    markov,
    networks,
    one_case,
    outages,
    sweeps,
    ufunctions,
)

_MODULES = coverage, ufunctions, markov, availability, networks, dependence, sweeps
_MODULES += fault_trees, dynamic_trees, allocation, outages, one_case, cliffs

WORKLOADS = {workload.name: workload for module in _MODULES for workload in module.WORKLOADS}
