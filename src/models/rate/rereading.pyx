"""A long record's steps are read again only if the baseline has changed between neighbours."""

from libc.math cimport INFINITY, M_PI, fabs, hypot

from cpgen._native.baseline cimport Design, first_ramp, has_blocks, is_long, is_wave
from cpgen._native.blocks cimport gather_blocks
from cpgen._native.runtime cimport has_failed
from cpgen._native.spikes cimport find_spikes
from cpgen._native.study cimport model_of
from cpgen._native.totals cimport Rate

# On the baseline's scale, a move from step to step that can hide no spike; and one whose square,
# by which it moves the mean of a block, is as small.
cdef double UNDER_SPIKES = 0.1, UNDER_BLOCKS = 0.3


cdef double roughness(const Rate* model) noexcept nogil:
    """How far the terms in use can move from one step to the next."""
    cdef const Design* design = &model.design
    cdef const double* own
    cdef double total = 0
    cdef int term
    for term in range(1, first_ramp(design)):
        own = model.calibration.baseline.coefficients[term]
        total += hypot(own[0], own[1]) * (
            min(2 * M_PI * design.frequencies[term - 1], 1.0) if is_wave(design, term) else 1
        )
    return total


cdef bint is_stale(const Study* study, double* seen_under, double tolerance) noexcept nogil:
    """Whether what a pass found under some roughness must be found again, as it is now noted."""
    cdef double now = roughness(model_of(study))
    if fabs(now - seen_under[0]) < tolerance and is_long(&model_of(study).sheet):
        return False
    seen_under[0] = now
    return True


cdef void screen_steps(Study* study, const Regression* fit) noexcept nogil:
    """For spikes."""
    cdef Rate* model = model_of(study)
    cdef int n_spikes = model.spikes.size
    if is_stale(study, &study.screened_roughness, UNDER_SPIKES):
        find_spikes(fit, &model.spikes)
        if model.spikes.size or n_spikes:
            study.gathered_roughness, study.lacks_totals = INFINITY, True


cdef bint refresh_blocks(Study* study, const Regression* fit) noexcept nogil:
    """False for a record that has none."""
    if has_blocks(fit.sheet) and is_stale(study, &study.gathered_roughness, UNDER_BLOCKS):
        gather_blocks(fit.sheet, fit.dispersion, fit.control)
    return has_blocks(fit.sheet) and not has_failed(fit.control)
