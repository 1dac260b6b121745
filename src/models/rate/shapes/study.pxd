from cpgen._native.judge cimport Judge
from cpgen._native.problem cimport Pilot, Problem
from cpgen._native.runtime cimport Ints
from cpgen._native.shapes cimport Account
from cpgen._native.totals cimport Rate


cdef struct Study:
    Problem* problem
    Pilot pilot
    Judge* judge
    Account account
    Ints dates  # where the level jumps
    bint has_jumps  # which stand out from the steps between them, as no swing does
    bint is_crowded
    bint lacks_totals  # for the spikes as they are
    double block_inflation  # as blocks show it; 0 if they were not asked
    double inflation  # that steps are proposed under
    double gathered_roughness  # of the baseline, when the blocks were gathered
    double screened_roughness  # and when spikes were sought
    int n_cells  # before any cuts


cdef void recut(Study* study, int first, int stop, const Ints* cuts) noexcept nogil
cdef Account plain_account(const Study* study) noexcept nogil
cdef void propose_steps(Study* study, Ints* steps) noexcept nogil
cdef void hold_contest(Study* study, const Ints* steps) noexcept nogil


cdef inline Rate* model_of(const Study* study) noexcept nogil:
    return <Rate*>study.problem.model
