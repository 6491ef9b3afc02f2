"""Composition of arbitrary real values: every pair of terms is formed, sorted and collected."""

cimport numpy as cnp
from libc.math cimport INFINITY, fabs, isfinite
from libc.stdint cimport UINT32_MAX, UINT64_MAX, uint64_t
from libcpp.vector cimport vector

from performability._kernels.plan cimport Plan
from performability._kernels.support cimport (
    Buffer,
    Meter,
    add_carefully,
    freeze,
    new_vector,
    numbers_of,
)
from performability._kernels.values cimport alike, decimal_scale, is_countable, nearest_integer

cnp.import_array()


cdef extern from "keysort.h" namespace "pf" nogil:
    const Py_ssize_t kMostBuckets

    struct KeyedItem:
        pass

    cppclass Buckets:
        Py_ssize_t count
        void choose(uint64_t least, uint64_t most, Py_ssize_t n)
        Py_ssize_t of(uint64_t key)

    uint64_t key_of(double value)
    double value_of(uint64_t key)
    Py_ssize_t sizes_to_starts(Py_ssize_t* sizes, Py_ssize_t count)
    int sort_keys(uint64_t*, uint64_t*, Py_ssize_t, KeyedItem*, Py_ssize_t*, Meter*) except -1


cdef enum Operator:
    kSum
    kProduct
    kHarmonic
    kTable

SUM, PRODUCT, HARMONIC, TABLE = <int>kSum, <int>kProduct, <int>kHarmonic, <int>kTable

# A key and a payload, and as much again while sorting if the values crowd into one bucket.
BYTES_PER_PAIR = 32

# A pair's payload is its left index, its right index, and this mark if it ends a term.
cdef uint64_t LAST = (<uint64_t>1) << 63


class UndefinedError(Exception):
    """The operator has no value for the pair of indices in `args`."""


cdef void shrink(cnp.ndarray array, Py_ssize_t size) except *:
    if size < cnp.PyArray_DIM(array, 0):
        array.resize(size, refcheck=False)


cdef class Pairs(Plan):
    """With the operator `TABLE`, `table` holds the value of each pair, `(left, right)`."""

    cdef cnp.ndarray left, right, table, payload_array
    cdef Operator operator
    cdef Py_ssize_t n, m, pairs
    cdef vector[double] a, b  # The operands' values, times `scale`.
    cdef double scale
    cdef const double* entries
    cdef uint64_t* payloads

    def __init__(self, cnp.ndarray left, cnp.ndarray right, int operator, cnp.ndarray table=None):
        self.left, self.right, self.operator, self.table = left, right, <Operator>operator, table
        self.n, self.m = cnp.PyArray_DIM(left, 0), cnp.PyArray_DIM(right, 0)
        self.operands = 2
        self.cost = 2.0 * self.n * self.m
        self.memory = <double>BYTES_PER_PAIR * self.n * self.m
        if table is not None:
            self.entries = numbers_of(table)
            self.memory += 8.0 * self.n * self.m

    cdef int read_operands(self) except -1:
        """Decimals are summed as whole numbers, so that 0.1 + 0.2 is 0.3 on this path too."""
        cdef Py_ssize_t i, n, m
        cdef double scale = 0, size = 0
        if max(self.n, self.m) > UINT32_MAX // 2:
            raise MemoryError
        self.a.assign(numbers_of(self.left), numbers_of(self.left) + self.n)
        self.b.assign(numbers_of(self.right), numbers_of(self.right) + self.m)
        n, m = self.n - (self.a.back() == INFINITY), self.m - (self.b.back() == INFINITY)
        if self.operator == kSum and n and m:
            scale = decimal_scale(self.a.data(), n, 1)
            scale = decimal_scale(self.b.data(), m, scale) if scale else 0
            size = max(-self.a[0], self.a[n - 1]) + max(-self.b[0], self.b[m - 1])
        self.scale = scale if scale and is_countable(size, scale) else 1
        if self.scale != 1:
            for i in range(n):
                self.a[i] = nearest_integer(self.a[i] * scale)
            for i in range(m):
                self.b[i] = nearest_integer(self.b[i] * scale)
        return 0

    cdef const double* values_with(self, Py_ssize_t i, double* out) noexcept nogil:
        """The values of the pairs that have the left term `i`. None of them is -0."""
        cdef Py_ssize_t j, m = self.m
        cdef const double* b = self.b.data()
        cdef double a = self.a[i], noise = 1e-12 * fabs(a) if isfinite(a) else 0
        if self.operator == kSum:
            # Where a and -b are like terms, what is left of their sum is rounding.
            for j in range(m):
                out[j] = 0 if fabs(a + b[j]) <= noise else a + b[j]
        elif self.operator == kProduct:
            for j in range(m):
                out[j] = a * b[j] + 0.0
        elif self.operator == kHarmonic:
            for j in range(m):
                out[j] = 1 / (1 / a + 1 / b[j]) + 0.0
        else:
            for j in range(m):
                out[j] = self.entries[i * m + j] + 0.0
        return out

    cdef int find_range(self, Buckets* buckets, double* line, Meter* meter) except -1 nogil:
        """Choose the buckets. Raises for NaN, and for an infinity made from finite values."""
        cdef Py_ssize_t i, j
        cdef uint64_t key, least = UINT64_MAX, most = 0
        for i in range(self.n):
            self.values_with(i, line)
            for j in range(self.m):
                if not isfinite(line[j]) and (
                    line[j] != line[j]
                    or (self.operator != kTable and isfinite(self.a[i]) and isfinite(self.b[j]))
                ):
                    with gil:
                        raise UndefinedError(i, j)
                key = key_of(line[j])
                least, most = min(least, key), max(most, key)
            meter.tick(2 * self.m)
        buckets.choose(least, most, self.pairs)
        return 0

    cdef Py_ssize_t sort_and_collect(self, uint64_t* keys, Meter* meter) except -1 nogil:
        """Order the pairs by value, and leave the terms' values in `keys`. Gives their number."""
        cdef Buffer line_buffer, end_buffer, spare_buffer, start_buffer
        cdef double* line = <double*>line_buffer.allocate(8 * self.m)
        cdef uint64_t* payloads = self.payloads
        cdef Buckets buckets
        cdef Py_ssize_t i, j, at, largest, m = self.m, start = 0, terms = 0
        cdef uint64_t key
        cdef double value, head = 0

        # The first level of the sort forms the pairs as it goes, so they are never stored unsorted.
        self.find_range(&buckets, line, meter)
        cdef Py_ssize_t* ends = <Py_ssize_t*>end_buffer.allocate(8 * buckets.count)
        for i in range(buckets.count):
            ends[i] = 0
        for i in range(self.n):
            self.values_with(i, line)
            for j in range(m):
                ends[buckets.of(key_of(line[j]))] += 1
            meter.tick(2 * m)
        largest = sizes_to_starts(ends, buckets.count)
        for i in range(self.n):
            self.values_with(i, line)
            for j in range(m):
                key = key_of(line[j])
                at = ends[buckets.of(key)]
                ends[buckets.of(key)] = at + 1
                keys[at], payloads[at] = key, (<uint64_t>i << 32) | j
            meter.tick(10 * m)

        cdef KeyedItem* spare = <KeyedItem*>spare_buffer.allocate(16 * largest)
        cdef Py_ssize_t* starts = <Py_ssize_t*>start_buffer.allocate(
            8 * min(4 * largest, kMostBuckets)
        )
        for i in range(buckets.count):
            sort_keys(keys + start, payloads + start, ends[i] - start, spare, starts, meter)
            for at in range(start, ends[i]):
                # A term is measured from its least value, so near values cannot chain without end.
                value = value_of(keys[at])
                if at == 0 or not alike(head, value):
                    (<double*>keys)[terms] = head = value
                    terms += 1
                    if at:
                        payloads[at - 1] |= LAST
            meter.tick(2 * (ends[i] - start))
            start = ends[i]
        payloads[self.pairs - 1] |= LAST
        if self.scale != 1:
            for at in range(terms):
                (<double*>keys)[at] /= self.scale
        return terms

    def support(self, poll):
        cdef Meter meter
        cdef Py_ssize_t terms
        self.read_operands()
        self.pairs = self.n * self.m
        cdef cnp.ndarray values = new_vector(self.pairs)
        self.payload_array = new_vector(self.pairs)
        self.payloads = <uint64_t*>numbers_of(self.payload_array)
        meter.start(poll)
        with nogil:
            terms = self.sort_and_collect(<uint64_t*>numbers_of(values), &meter)
        shrink(values, terms)
        return freeze(values)

    cdef int row(self, const double** given, double* out, void* space, Meter* meter) except -1 nogil:
        cdef const double* left = given[0]
        cdef const double* right = given[1]
        cdef const uint64_t* payloads = self.payloads
        cdef Py_ssize_t at, start = 0, stop
        cdef uint64_t pair
        cdef double chance, total = 0, error = 0
        while start < self.pairs:
            stop = min(start + 65536, self.pairs)
            for at in range(start, stop):
                pair = payloads[at]
                chance = left[(pair & ~LAST) >> 32] * right[pair & UINT32_MAX]
                add_carefully(&total, &error, chance)
                if pair & LAST:
                    out[0] = min(total + error, 1.0)
                    out += 1
                    total = error = 0
            meter.tick(2 * (stop - start))
            start = stop
        return 0

    def solve(self, list probabilities, poll):
        cdef cnp.ndarray values = self.support(poll), out = self.payload_array
        cdef const double* given[2]
        cdef Meter meter
        given[0], given[1] = numbers_of(probabilities[0]), numbers_of(probabilities[1])
        meter.start(poll)
        with nogil:
            # A term is written only after its pairs are read, so it can take their place.
            self.row(given, numbers_of(out), NULL, &meter)
        self.pairs, self.payload_array = 0, None
        shrink(out, cnp.PyArray_DIM(values, 0))
        return values, freeze(out)
