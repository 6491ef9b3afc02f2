"""Probabilities and mean times of a chain without cycles. `acyclic_solver.h` has the method."""

from libc.stdint cimport int32_t

from performability._kernels.common.memory_budget cimport MemoryBudget, raise_in_python


cdef extern from "dynamic_trees/acyclic_solver.h" namespace "pf" nogil:
    enum Wanted:
        kChances
        kMean
        kValues

    cppclass Term "pf::AcyclicSolver::Term"
    cppclass Edge "pf::AcyclicSolver::Edge"

    cppclass Chain "pf::AcyclicSolver::Chain":
        const Term* terms
        const Edge* edges
        const int32_t* patterns
        Py_ssize_t term_count, edge_count, states, slots, pattern_count

    void solve_rows(
        const Chain&,
        int,
        const double*,
        Py_ssize_t,
        const double*,
        Py_ssize_t,
        Py_ssize_t,
        double,
        Py_ssize_t,
        double*,
        MemoryBudget&,
    ) except +raise_in_python

CHANCES, MEAN, VALUES = <int>kChances, <int>kMean, <int>kValues


def solve(
    own,  # A `ModuleChain`.
    int wanted,
    double most_jumps,
    const double[:, :] parameters,  # (rows, columns), with the numbers of a row adjacent.
    const double[:, :] times,  # (rows, count), likewise.
    double[:, ::1] out,  # (rows, width), as `solve_rows` says. No axis is empty.
    double memory,
    poll,
):
    """Writes the result that is `wanted` for each row."""
    cdef const int32_t[:, ::1] terms = own.terms, edges = own.edges
    cdef const int32_t[::1] patterns = own.pattern_numbers
    cdef MemoryBudget budget
    cdef Chain chain
    chain.terms = <const Term*>&terms[0, 0] if terms.shape[0] else NULL
    chain.edges, chain.patterns = <const Edge*>&edges[0, 0], &patterns[0]
    chain.term_count, chain.edge_count = terms.shape[0], edges.shape[0]
    chain.states, chain.slots, chain.pattern_count = patterns.shape[0], own.slots, len(own.patterns)
    budget.open(memory, poll)
    with nogil:
        solve_rows(
            chain,
            wanted,
            &parameters[0, 0],
            parameters.strides[0] // 8,
            &times[0, 0],
            times.strides[0] // 8,
            times.shape[1],
            most_jumps,
            out.shape[0],
            &out[0, 0],
            budget,
        )
