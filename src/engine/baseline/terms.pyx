"""The columns of the predictor, at any times. A step's time is its middle."""

from libc.math cimport fabs
from libc.string cimport memcpy, memset

from cpgen._native.kernels cimport WIDTH, Course, kernels
from cpgen._native.runtime cimport count_runs, on_a_line
from cpgen._native.shapes cimport course_of, mean_height

cdef enum:
    PIECE = 128  # times, whose harmonics fit on a small stack


cdef bint repeats_another(const Record* record, int cycle, int harmonic) noexcept nogil:
    """A wave belongs to the shortest cycle that has it."""
    cdef double turns
    cdef int other
    for other in range(record.n_cycles):
        turns = (harmonic + 1) * record.periods[other] / record.periods[cycle]
        if (
            other != cycle
            and turns < harmonic + 1 + (other < cycle) * 1e-9
            and turns > 0.5 and fabs(turns - <int>(turns + 0.5)) < 1e-9
        ):
            return True
    return False


cdef void offer_all(const Record* record, Choice* choice) noexcept nogil:
    cdef int cycle, k
    memset(choice, 0, sizeof(Choice))
    for cycle in range(record.n_cycles):
        for k in range(<int>min(record.periods[cycle] / 2, <double>HARMONICS)):
            choice.waves[cycle][k] = not repeats_another(record, cycle, k)
    for k in range(record.n_covariates):
        choice.covariates[k] = True


cdef int count_waves(const Terms* terms) noexcept nogil:
    """Their columns."""
    cdef int cycle, k, count = 0
    for cycle in range(terms.record.n_cycles):
        for k in range(HARMONICS):
            count += terms.choice.waves[cycle][k] * width_of(terms.record.periods[cycle], k)
    return count


cdef int count_fixed(const Terms* terms) noexcept nogil:
    """The columns that are no shapes."""
    cdef int k, count = count_waves(terms)
    for k in range(terms.record.n_covariates):
        count += terms.choice.covariates[k]
    return count


cdef int fill_waves(
    const Terms* terms, const double* times, int size, double shortest, int stride, double* out
) noexcept nogil:
    """Those whose period is at least so long. Returns their columns."""
    cdef double[(2 * HARMONICS + 1) * PIECE + WIDTH] room
    cdef double* positions = on_a_line(room)
    cdef double* table = positions + PIECE
    cdef const double* wave
    cdef double period
    cdef int i, k, part, cycle, count, length, piece, first, column = 0
    for piece in range(count_runs(size, PIECE)):
        first = piece * PIECE
        length, column = min(size - first + (-size & (WIDTH - 1)), <int>PIECE), 0
        for i in range(length):
            positions[i] = times[first + i] - 0.5
        for cycle in range(terms.record.n_cycles):
            period, count = terms.record.periods[cycle], 0
            for k in range(HARMONICS):
                if terms.choice.waves[cycle][k] and period >= (k + 1) * shortest:
                    count = k + 1
            if count:
                kernels().harmonics(positions, length, 1 / period, count, PIECE, table)
            for k in range(count):
                for part in range(terms.choice.waves[cycle][k] * width_of(period, k)):
                    wave = table + (2 * k + part) * PIECE
                    memcpy(out + column * stride + first, wave, length * sizeof(double))
                    column += 1
    return column


cdef void fill_columns(
    const Terms* terms, const double* times, int size, double* out
) noexcept nogil:
    """At most ROWS times, padded for the kernels. Covariates need each to be one step's."""
    cdef const Record* record = terms.record
    cdef const double* covariate
    cdef Course course
    cdef double mean, pace = 1.0 / record.n_steps
    cdef int i, k, padded = size + (-size & (WIDTH - 1))
    for i in range(padded if terms.has_trend else 0):
        out[i] = times[i] * pace - 0.5
    out += ROWS * terms.has_trend
    out += ROWS * fill_waves(terms, times, size, 0, ROWS, out)
    for k in range(record.n_covariates):
        if terms.choice.covariates[k]:
            covariate = record.covariates + <Py_ssize_t>k * record.n_steps
            for i in range(padded):
                out[i] = covariate[<int>times[i]] if i < size else 0
            out += ROWS
    for k in range(terms.curves.size):
        course = course_of(&terms.curves.items[k])
        mean = mean_height(&terms.curves.items[k], record.n_steps)
        kernels().heights(&course, times, size, out)
        for i in range(padded):
            out[i] -= mean
        out += ROWS
