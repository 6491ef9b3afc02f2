"""Checking a batch of dense generators or transition matrices, and keeping what is not zero."""

cimport numpy as cnp
from libc.math cimport fabs

from performability._kernels.support cimport indices_of, numbers_of, row_of

cnp.import_array()


cdef inline Py_ssize_t first_illegal(
    const double* row, Py_ssize_t count, Py_ssize_t n, bint discrete, double tolerance, double* used
) noexcept nogil:
    cdef Py_ssize_t index, i, j
    cdef double total, least, entry
    for index in range(count):
        for i in range(n):
            total = least = 0
            for j in range(n):
                if discrete or i != j:
                    total += row[j]
                    least = min(row[j], least)
                    used[i * n + j] = max(row[j], used[i * n + j])
            if discrete:
                entry = fabs(total - 1) - tolerance
            else:
                entry = fabs(total + row[i]) - tolerance * total if total <= 1e300 else 1
            if not entry <= 0 or least < 0:
                return index * n + i
            row += n
    return -1


cdef inline Py_ssize_t unrolled(
    const double* row, Py_ssize_t count, Py_ssize_t n, bint discrete, double tolerance, double* used
) noexcept nogil:
    """For a literal `n` of at most 4, which the compiler turns into straight code on registers."""
    cdef double largest[16]
    cdef Py_ssize_t i, bad
    for i in range(n * n):
        largest[i] = 0
    if discrete:
        bad = first_illegal(row, count, n, True, tolerance, largest)
    else:
        bad = first_illegal(row, count, n, False, tolerance, largest)
    for i in range(n * n):
        used[i] = largest[i]
    return bad


def scan(cnp.ndarray table, Py_ssize_t n, bint discrete, double tolerance, cnp.ndarray used):
    """Check the contiguous matrices `(count, n * n)`, and put each cell's largest in `used`.

    `used` starts at zero. Gives the index of the first illegal row among all the rows, or -1.
    """
    cdef const double* rows = numbers_of(table)
    cdef Py_ssize_t bad, count = cnp.PyArray_DIM(table, 0)
    with nogil:
        if n == 2:
            bad = unrolled(rows, count, 2, discrete, tolerance, numbers_of(used))
        elif n == 3:
            bad = unrolled(rows, count, 3, discrete, tolerance, numbers_of(used))
        elif n == 4:
            bad = unrolled(rows, count, 4, discrete, tolerance, numbers_of(used))
        else:
            bad = first_illegal(rows, count, n, discrete, tolerance, numbers_of(used))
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
