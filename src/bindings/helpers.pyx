"""Parts of the engine that Python needs by themselves, so that it keeps no copy of them."""

from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.math cimport INFINITY, NAN
from libc.stdint cimport int64_t, uint64_t
from libc.stdlib cimport free
from libc.string cimport memset

from cpgen._native.bits cimport count_set, words_for
from cpgen._native.calendar cimport N_DAY_ENTRIES, Month, day_effect
from cpgen._native.covariates cimport Encoding, Given, Role, encode_covariates
from cpgen._native.exposure cimport counts_follow
from cpgen._native.kernels cimport WORTH_THE_GIL, kernels
from cpgen._native.runtime cimport OK, Control, Listener, Task, allocate, parallel_for

DAY_ENTRIES = N_DAY_ENTRIES

cdef enum:
    PIECES = 16  # of a long series, for threads to share

cdef double SECONDS_A_VALUE = 1.2e-9  # to fetch from beyond the cache


cdef struct Pass:  # over some values
    const double* values
    Py_ssize_t size
    Py_ssize_t each  # words in a piece
    double sign
    double threshold
    uint64_t* words
    double[PIECES][3] surveys


cdef void run_pass(Pass* work, Task task, const double[::1] values, int n_threads) noexcept:
    cdef Control control = Control(n_threads, OK, NULL)
    cdef Py_ssize_t size = values.shape[0], count = PIECES if size >= WORTH_THE_GIL else 1
    work.values, work.size, work.each = &values[0], size, size // 64 // count + 1
    if count == 1:
        task(work, 0)
        return
    with nogil:
        parallel_for(task, work, count, SECONDS_A_VALUE * size, &control)


cdef void survey_piece(void* context, Py_ssize_t piece) noexcept nogil:
    cdef Pass* work = <Pass*>context
    cdef Py_ssize_t first = min(64 * work.each * piece, work.size)
    kernels().survey(
        work.values + first, min(64 * work.each, work.size - first), work.surveys[piece]
    )


def survey(const double[::1] values, int n_threads=1):
    """The lowest and the highest value, and how many are not NaN."""
    cdef Pass work
    cdef double lowest = INFINITY, highest = -INFINITY, count = 0
    memset(work.surveys, 0, sizeof(work.surveys))
    run_pass(&work, survey_piece, values, n_threads)
    for k in range(PIECES):
        if work.surveys[k][2]:
            lowest, highest = min(lowest, work.surveys[k][0]), max(highest, work.surveys[k][1])
            count += work.surveys[k][2]
    return lowest, highest, <Py_ssize_t>count


cdef void pack_piece(void* context, Py_ssize_t piece) noexcept nogil:
    cdef Pass* work = <Pass*>context
    cdef Py_ssize_t whole = work.size // 64, first = min(work.each * piece, whole)
    kernels().pack(
        work.values + 64 * first, work.sign, work.sign * work.threshold,
        min(work.each, whole - first), work.words + first, work.words + whole + 1 + first,
    )


def pack(const double[::1] values, double sign, double threshold, int n_threads=1):
    """The bits of the events and of the observed steps, end to end; and how many are events."""
    cdef Py_ssize_t k, size = values.shape[0], whole = size // 64
    cdef bytes bits = PyBytes_FromStringAndSize(NULL, 2 * words_for(size) * sizeof(uint64_t))
    cdef double[64] rest
    cdef Pass work
    work.sign, work.threshold, work.words = sign, threshold, <uint64_t*><char*>bits
    run_pass(&work, pack_piece, values, n_threads)
    for k in range(64):
        rest[k] = values[64 * whole + k] if 64 * whole + k < size else NAN
    kernels().pack(rest, sign, sign * threshold, 1, work.words + whole, work.words + 2 * whole + 1)
    return bits, count_set(work.words, 0, <int>size)


def add_day_effects(const double[::1] table, int span, const int64_t[::1] days, double[::1] out):
    """The table has DAY_ENTRIES."""
    cdef Month month = Month(0, 0, 0)
    cdef Py_ssize_t k
    for k in range(days.shape[0]):
        out[k] += day_effect(&table[0], days[k], span, &month)


def follows(const double[::1] counts, const double[::1] factors, const double[::1] exposure):
    cdef const double* given = NULL if exposure is None else &exposure[0]
    return counts_follow(&counts[0], &factors[0], given, counts.shape[0])


def encode(const double[::1] amounts, columns):
    """Of pairs of values and a role: the fields of `Encoding`, with its rows as bytes."""
    cdef Listener listener = Listener()
    cdef Control control = Control(1, OK, &listener.watch)
    cdef int n_steps = <int>amounts.shape[0], count = len(columns)
    cdef Given* given = <Given*>allocate(count, sizeof(Given), &control)
    cdef const double[::1] values
    cdef Encoding out
    memset(&out, 0, sizeof(Encoding))
    try:
        listener.check(control.status)
        for k, (values, role) in enumerate(columns):
            given[k] = Given(&values[0], <Role><int>role)
        with nogil:
            encode_covariates(&amounts[0], n_steps, given, count, &out, &control)
        listener.check(control.status)
        rows = PyBytes_FromStringAndSize(<char*>out.rows, sizeof(double) * n_steps * out.size)
        return rows, [out.columns[k] for k in range(out.size)], out.n_required, out.n_taken
    finally:
        free(given)
        free(out.rows)
