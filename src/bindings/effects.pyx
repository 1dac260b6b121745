"""Python's handle on the comparison of the time after a date with the time before."""

from libc.stdlib cimport free

from cpgen._native.effect cimport Placebos, Question, compare
from cpgen._native.engine cimport Engine
from cpgen._native.runtime cimport allocate
from cpgen._native.totals cimport Comparison, Figures, figures_of


def compared(
    Engine taught not None, Engine whole not None, int at, double shift, placebos,
    double[::1] means, bint wants_all, stretches, double tail,
):
    """For each stretch, the fields of Python's `Figures`; and then what a `Question` is told.

    `taught` has searched the first steps of the whole. `placebos` is None without controls.
    """
    cdef Question question = Question(
        &whole.analysis.record, at, shift, placebos is not None, Placebos(0, 0, 0), &means[0],
        wants_all, at, False,
    )
    cdef Figures own
    cdef int k, count = len(stretches)
    cdef Comparison* comparisons = <Comparison*>allocate(count, sizeof(Comparison), &taught.control)
    try:
        taught.listener.check(taught.control.status)
        if placebos is not None:
            question.placebos.size, question.placebos.noise, question.placebos.drift = placebos
        for k in range(count):
            comparisons[k].start, comparisons[k].stop = stretches[k]
        with nogil:
            compare(&taught.analysis, &question, comparisons, count)
        taught.listener.check(taught.control.status)
        found = []
        for k in range(count):
            own = figures_of(&comparisons[k], tail)
            found.append((
                own.ratio, own.lower, own.upper, own.p_value, own.avoided, own.avoided_lower,
                own.avoided_upper, own.observed, own.expected,
            ))
    finally:
        free(comparisons)
    return found, question.trusted_until, question.holds_back
