"""The Markov chain of one module of a dynamic fault tree.

`state_space.h` explores it by the `rules.h`, and `acyclic_chain.h` says what comes out.
"""

cimport numpy as cnp
from libc.stdint cimport int32_t
from libcpp.pair cimport pair
from libcpp.vector cimport vector

from performability._kernels.common.memory_budget cimport (
    MemoryBudget,
    ReleasedArray,
    raise_in_python,
    to_numpy,
)

cnp.import_array()

ctypedef pair[int32_t, int32_t] Pair


cdef extern from "dynamic_trees/acyclic_chain.h" namespace "pf" nogil:
    cppclass Element:
        int32_t kind, k, coin, spare, conflict
        vector[int32_t] inputs, dependents, rates, dormant_rates

    cppclass Module:
        vector[Element] elements
        vector[int32_t] outputs, dependencies
        vector[vector[Pair]] swaps
        vector[Pair] equal_spares
        bint forgets

    cppclass Doubt:
        int32_t first, second
        bint untried

    cppclass AcyclicChain:
        ReleasedArray terms, edges, failed
        Py_ssize_t slots
        Doubt doubt

    void generate(Module&, MemoryBudget&, AcyclicChain&) except +raise_in_python


def chain_of(
    elements,  # Each has the fields of `rules.h`, apart from the conflict.
    conflicts,  # One for each element.
    outputs,
    dependencies,
    swaps,
    equal_spares,
    bint forgets,
    double memory,
    poll,
):
    """The terms, the edges, the failed outputs, the number of slots and the doubt."""
    cdef Module module
    cdef AcyclicChain chain
    cdef MemoryBudget budget
    cdef Element element
    for own, element.conflict in zip(elements, conflicts):
        element.kind, element.k, element.coin, element.spare = own.kind, own.k, own.coin, own.spare
        element.inputs, element.dependents = own.inputs, own.dependents
        element.rates, element.dormant_rates = own.rates, own.dormant_rates
        module.elements.push_back(element)
    module.outputs, module.dependencies, module.forgets = outputs, dependencies, forgets
    module.swaps, module.equal_spares = swaps, equal_spares
    budget.open(memory, poll)
    with nogil:
        generate(module, budget, chain)
    return (
        to_numpy(chain.terms, cnp.NPY_INT32, 4, 3),
        to_numpy(chain.edges, cnp.NPY_INT32, 4, 3),
        to_numpy(chain.failed, cnp.NPY_UINT64, 8, 1)[:, 0],
        chain.slots,
        (chain.doubt.first, chain.doubt.second, chain.doubt.untried),
    )
