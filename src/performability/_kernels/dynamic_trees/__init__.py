"""The kernels of dynamic fault trees, built from `csrc/dynamic_trees`."""
