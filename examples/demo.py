"""A tour of the library. Every number printed is computed here."""

import numpy as np

import performability as pf
from benchmarks.timing import best_times, duration
from benchmarks.workloads.coverage import batch
from examples import raid, rts79


def storage_system() -> None:
    print("The 24-disk RAID system of Levitin and Amari")
    system = raid.raid_system()
    for label, perfect in [
        ("with the paper's coverage", []),
        ("with perfect coverage in the arrays", [*raid.ARRAYS]),
        ("with perfect coverage everywhere", [*raid.ARRAYS, *raid.GROUPS]),
    ]:
        reliability = system.reliability(raid.DISKS, coverage=dict.fromkeys(perfect, 1.0))
        print(f"  reliability {label:<36} {reliability:.10f}")

    print("\nWhere better coverage of the first fault pays most (dR/dc)")
    slopes = system.coverage_gradient(raid.DISKS)
    for name in sorted(slopes, key=lambda name: -slopes[name][0]):
        print(f"  {name}  {slopes[name][0]:.6f}")


def redundancy(p: float = 0.9, coverage: float = 0.95) -> None:
    print(f"\nToo much redundancy hurts: 1 of n units at p = {p}, coverage {coverage}")
    by_size = {n: pf.parallel(range(n), coverage=coverage).reliability(p) for n in range(1, 7)}
    for n, reliability in by_size.items():
        print(f"  n = {n}  {reliability:.10f}")
    print(f"  the best number of units is {max(by_size, key=by_size.__getitem__)}")


def power_supply() -> None:
    units = rts79.units()
    capacity = pf.compose("sum", *units)
    print(f"\nIEEE RTS-79: {len(units)} generators, {len(capacity.values)} distinct capacities")
    print(f"  loss-of-load probability at {rts79.PEAK_MW} MW  {capacity.below(rts79.PEAK_MW):.10f}")
    print(f"  expected shortfall                   {capacity.shortfall(rts79.PEAK_MW):.4f} MW")


def sweep() -> None:
    print("\nA million variants of the RAID system, on one thread", flush=True)
    case = batch()
    assert case.baseline is not None
    results = case.ours()
    ours, baseline = best_times([case.ours, case.baseline], rounds=2)
    print(f"  performability    {duration(ours):>8}")
    print(f"  vectorised NumPy  {duration(baseline):>8}, {baseline / ours:.0f} times as long")
    print(f"  reliabilities from {np.min(results):.4f} to {np.max(results):.4f}")
    print(f"  largest relative difference between the two: {case.error(results):.1e}")


if __name__ == "__main__":
    storage_system()
    redundancy()
    power_supply()
    sweep()
