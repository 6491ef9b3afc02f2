"""Every workload, by name. A new module's list is added here and reaches all three runners."""

from benchmarks.workloads import coverage, ufunctions

WORKLOADS = {
    workload.name: workload for module in (coverage, ufunctions) for workload in module.WORKLOADS
}
