"""Every workload, by name. A new module's list is added here and reaches all three runners."""

from benchmarks.workloads import (
    availability,
    coverage,
    dependence,
    markov,
    networks,
    sweeps,
    ufunctions,
)

WORKLOADS = {
    workload.name: workload
    for module in (coverage, ufunctions, markov, availability, networks, dependence, sweeps)
    for workload in module.WORKLOADS
}
