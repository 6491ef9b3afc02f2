"""The 24-disk storage system of Levitin and Amari: six arrays in two groups, in series."""

from collections.abc import Container

import performability as pf

# name: (disks needed, disk reliabilities, coverage factors)
ARRAYS = {
    "array 1": (3, [0.857, 0.847, 0.836, 0.826, 0.816], [0.770, 0.742]),
    "array 2": (2, [0.866, 0.861, 0.853, 0.848], [0.695, 0.683]),
    "array 3": (1, [0.866, 0.857, 0.848], [0.790, 0.730]),
    "array 4": (2, [0.874, 0.870, 0.866, 0.861], [0.795, 0.787]),
    "array 5": (2, [0.866, 0.866, 0.848, 0.848], [0.797, 0.690]),
    "array 6": (1, [0.857, 0.853, 0.853, 0.848], [0.897, 0.878, 0.700]),
}

# name: (arrays needed, arrays, coverage factors). The paper's table leaves out the second factor
# of group 7; 0.742 is the value that gives its printed results.
GROUPS = {
    "group 7": (1, ["array 1", "array 2", "array 3"], [0.778, 0.742]),
    "group 8": (2, ["array 4", "array 5", "array 6"], [0.832]),
}

DISKS = [p for _, reliabilities, _ in ARRAYS.values() for p in reliabilities]


def raid_system(perfect: Container[str] = ()) -> pf.System:
    """The system, with disks numbered from 1, and perfect coverage in the groups named."""
    blocks, first = {}, 1
    for name, (k, disks, coverage) in ARRAYS.items():
        numbers = range(first, first + len(disks))
        blocks[name] = pf.k_of_n(
            k, numbers, coverage=1.0 if name in perfect else coverage, name=name
        )
        first += len(disks)
    for name, (k, arrays, coverage) in GROUPS.items():
        parts = [blocks[array] for array in arrays]
        blocks[name] = pf.k_of_n(k, parts, coverage=1.0 if name in perfect else coverage, name=name)
    return pf.series([blocks[name] for name in GROUPS])
