"""Checking a batch of dense generators or transition matrices, and keeping what is not zero."""

cimport numpy as cnp
from libc.math cimport fabs

from performability._kernels.support cimport indices_of, row_of

cnp.import_array()


def scan(cnp.ndarray table, Py_ssize_t n, bint discrete, double tolerance, cnp.ndarray used):
    """Check the matrices `(count, n * n)`, and raise each entry of `used` to the largest seen.

    Gives the index of the first illegal row among all the matrices' rows, or -1.
    """
    cdef Py_ssize_t index, i, j, bad = -1
    cdef const double* row
    cdef double* largest
    cdef double total, least, entry
    with nogil:
        for index in range(cnp.PyArray_DIM(table, 0)):
            row, largest = row_of(table, index), row_of(used, 0)
            for i in range(n):
                total = least = 0
                for j in range(n):
                    entry = row[j] if discrete or i != j else 0
                    total += entry
                    least = min(entry, least)
                    largest[j] = max(entry, largest[j])
                if discrete:
                    entry = fabs(total - 1) - tolerance
                else:
                    entry = fabs(total + row[i]) - tolerance * total
                if not (entry <= 0 and least == 0 and total <= 1e300):
                    bad = index * n + i
                    break
                row += n
                largest += n
            if bad >= 0:
                break
    return bad


def take(cnp.ndarray cells, list tables, cnp.ndarray out, poll):
    """Copy the columns `cells` of the one table into `out`."""
    cdef cnp.ndarray table = tables[0]
    cdef Py_ssize_t index, e, edges = cnp.PyArray_DIM(out, 1)
    cdef const cnp.int32_t* columns = indices_of(cells)
    cdef const double* row
    cdef double* kept
    with nogil:
        for index in range(cnp.PyArray_DIM(out, 0)):
            row, kept = row_of(table, index), row_of(out, index)
            for e in range(edges):
                kept[e] = row[columns[e]]
