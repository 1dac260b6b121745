from cpgen._native.baseline cimport Baseline, Design, Sheet
from cpgen._native.kernels cimport MAX_CELLS, Tally
from cpgen._native.problem cimport Candidates, Problem
from cpgen._native.record cimport Record, Spikes
from cpgen._native.shapes cimport MAX_SHAPES, Account, Shape

cdef enum:
    MAX_CALLS = 8


cdef struct Swings:  # the noise, averaged over its posterior
    double white  # the inflation of a cell's total without swings
    double[3] powers  # what each swing adds to that of a long total
    double[3] memories  # in steps
    double cell  # likewise


cdef struct Calibration:  # what the series says of its noise; it fixes the objective
    bint done
    double dispersion  # counts have the variance mean + dispersion * mean^2; NORMAL has just this
    double correlation  # between neighbouring steps
    double inflation  # how many times as much a long regime's total varies as if independent
    double freedom  # the degrees of freedom behind the inflation
    Swings swings
    double other_slope  # of a trend that fell short, but is plausible; else 0
    double other_slope_error
    Baseline baseline  # last, so that a copy can end with the terms on offer


cdef struct Claim:  # a finding, or a close call
    Shape shape
    double odds  # their logarithm
    bint sloped  # whether its account has a trend


cdef struct Verdict:  # what the best account claims
    bint is_crowded  # with more changes than an account holds, so the search's steps stand
    bint sloped
    int n_findings
    int n_calls
    Claim[MAX_SHAPES + MAX_CALLS] claims
    int n_edges
    int[MAX_CELLS + 1] edges
    float[MAX_SHAPES][2][MAX_CELLS + 1] profiles  # as in `Placements`


cdef struct Rate:
    Record record
    Design design
    Calibration calibration
    double longest_price  # what the whole series is spared for its length
    double change_price  # minus the log prior odds of a first shape
    double trend_price  # and of a slope throughout
    Spikes spikes
    Sheet sheet
    int spacing  # of the nodes in steps, while a record with long spells is calibrated; else 0
    double typical  # the mean of a step, to which the totals of 0/1 events are scaled
    const Account* loan  # shapes that the values showed, for the events to confirm; may be NULL
    Verdict verdict  # out


cdef struct Mark:  # the running totals at some step
    int step
    double total
    double weight


cdef Sheet* sheet_of(const Problem* problem) noexcept nogil
cdef bint place_rate_nodes(Problem* problem, Candidates candidates) noexcept nogil
cdef void total_up(Problem* problem) noexcept nogil
cdef const Sheet* read_steps(const Problem* problem, int first, int stop) noexcept nogil
cdef Mark mark_at(const Problem* problem, int step) noexcept nogil
cdef double offset_of(const Tally* tally, double total, double weight) noexcept nogil
cdef double offset_between(const Problem* problem, int start, int stop) noexcept nogil
