"""Every workload, by name. A new module's list is added here and reaches all three runners."""

from benchmarks.workloads import availability, coverage, dependence, markov, networks, ufunctions

WORKLOADS = {
    workload.name: workload
    for module in (coverage, ufunctions, markov, availability, networks, dependence)
    for workload in module.WORKLOADS
}
