"""Dynamic fault trees: spares, priorities, dependencies and restrictions.

What a tree is:

- `tree`: the public class.
- `gates`, `events`: reading and checking its two mappings.
- `spares`: what is dormant, and for which spare it waits.
- `display`: its drawing, and its tables in a notebook.

How it is solved:

- `modules`: the split into a static tree and independent dynamic modules.
- `elements`: a module as the kernel takes it.
- `symmetry`, `conflicts`: its symmetric parts, and the dependents whose order may matter.
- `module_life`: its chain, and that chain's probabilities.
- `joined_life`: the static tree over the modules, as a `Lifetime`.
- `importance`: the criticality of each event.
"""
