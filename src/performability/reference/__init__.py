"""The core methods again, as short and slow plain Python that follows their papers.

Use them to check a result. Nothing here imports the fast code, and nothing checks its input. Every
function works on `float`, `Fraction` and `mpmath.mpf` alike, so it can give exact answers. In the
docstrings, a "number" is any of those.

- `coverage`: block diagrams with imperfect coverage.
- `networks`: minimal sets, disjoint products, bounds, and the enumeration of any system's states.
- `fault_trees`: whether an event occurs.
- `dynamic_trees`: every order of failures of a dynamic fault tree.
- `ufunctions`: composition and measures of u-functions.
- `versions`: the execution time of software versions with common causes.
- `markov`: small Markov chains.
- `storage`: disk arrays and their throughput.
- `availability`: a software routine on failing hardware.
- `outages`: standby groups, shared crews, proof tests, and the distribution of reward.
- `allocation`: every design of some subsystems in series.
- `real`: the type of the numbers.
"""

from performability.reference.allocation import every_design, subsystem_reliability
from performability.reference.availability import (
    Routine,
    convolve,
    laguerre_value,
    routine_chain,
    routine_series,
)
from performability.reference.coverage import (
    Group,
    enumerate_states,
    failure_counts,
    group_reliability,
)
from performability.reference.dynamic_trees import dynamic_tree_life
from performability.reference.fault_trees import event_occurs
from performability.reference.markov import long_run, stepped_distributions, transient
from performability.reference.networks import (
    bounds_from_sets,
    cuts_from_matrix,
    disjoint_terms,
    is_connected,
    paths_from_matrix,
    standard_order,
    state_sets,
    state_sums,
)
from performability.reference.outages import crew_chain, proof_tested, reward_above, standby_chain
from performability.reference.storage import (
    array_iops,
    array_rates,
    lumped_mttdl,
    lumped_reliability,
)
from performability.reference.ufunctions import at_least, below, compose, mean, shortfall
from performability.reference.versions import execution_time, finish_times, multilinear_forms

__all__ = [
    "Group",
    "Routine",
    "array_iops",
    "array_rates",
    "at_least",
    "below",
    "bounds_from_sets",
    "compose",
    "convolve",
    "crew_chain",
    "cuts_from_matrix",
    "disjoint_terms",
    "dynamic_tree_life",
    "enumerate_states",
    "event_occurs",
    "every_design",
    "execution_time",
    "failure_counts",
    "finish_times",
    "group_reliability",
    "is_connected",
    "laguerre_value",
    "long_run",
    "lumped_mttdl",
    "lumped_reliability",
    "mean",
    "multilinear_forms",
    "paths_from_matrix",
    "proof_tested",
    "reward_above",
    "routine_chain",
    "routine_series",
    "shortfall",
    "standard_order",
    "standby_chain",
    "state_sets",
    "state_sums",
    "stepped_distributions",
    "subsystem_reliability",
    "transient",
]
