"""The distribution of the number of failed elements, with uncovered failures counted as all."""

cimport numpy as cnp

from performability._kernels.support cimport Buffer, Meter, row_of

cnp.import_array()


def count_failures(
    bint given_failing,
    list tables,  # The elements (rows, n), and perhaps the coverage factors (rows, n - 1).
    cnp.ndarray out,  # (rows, n + 1)
    poll,
):
    """Fill `out`. The rows of each table are contiguous and hold probabilities."""
    cdef cnp.ndarray elements = tables[0], factors = tables[len(tables) - 1]
    cdef bint imperfect = len(tables) > 1
    cdef Py_ssize_t row, i, h, n = cnp.PyArray_DIM(elements, 1)
    cdef double works, fails, factor, covered, missed
    cdef Meter meter
    cdef Buffer buffer
    cdef double* before = <double*>buffer.allocate(16 * (n + 1))
    cdef double* after = before + n + 1
    meter.start(poll)
    with nogil:
        for row in range(cnp.PyArray_DIM(out, 0)):
            before[0] = 1
            for i in range(n):
                works = row_of(elements, row)[i]
                fails = 1 - works
                if given_failing:
                    works, fails = fails, works
                after[0] = before[0] * works
                for h in range(1, i + 1):
                    after[h] = before[h] * works + before[h - 1] * fails
                after[i + 1] = before[i] * fails
                before, after = after, before
                meter.tick(i + 1)
            if imperfect:
                covered, missed = 1, 0
                for h in range(1, n):
                    factor = row_of(factors, row)[h - 1]
                    missed += covered * (1 - factor)
                    covered *= factor
                    before[n] += before[h] * missed
                    before[h] *= covered
            for h in range(n + 1):
                row_of(out, row)[h] = min(before[h], 1.0) + 0.0
