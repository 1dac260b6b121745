# The baseline is a linear predictor: the log odds for 0/1 events, and the log rate for counts.
# Its terms are numbered: the trend, the waves, the covariates, and then any ramps.

from libc.math cimport log

from cpgen._native.kernels cimport BINARY, NORMAL, Noise
from cpgen._native.record cimport Record
from cpgen._native.runtime cimport Control
from cpgen._native.shapes cimport MAX_SHAPES, Shape

cdef enum:
    TREND = 0
    HARMONICS = 6  # of one cycle, at most
    MAX_CYCLES = 4
    MAX_COVARIATES = 96
    MAX_TERMS = 153  # 1 + HARMONICS * MAX_CYCLES + MAX_COVARIATES + MAX_SHAPES
    BLOCK = 32  # steps: at 14 to a chunk, a record that has blocks has over 400
    WORKING_COLUMNS = 10  # of a sheet, from `amounts` to `seen`


cdef enum Choice:
    NEVER
    ALWAYS
    IF_IT_PAYS


cdef struct Design:  # the terms on offer
    Choice trend
    double year  # in steps; 0 if that is unknown
    int n_waves
    bint keeps_first_wave  # whether or not it pays
    double[HARMONICS * MAX_CYCLES] frequencies  # in turns a step
    const double* covariates  # one after another, each with mean 0 and variance 1
    int n_covariates
    int n_required  # the first so many are always kept
    int n_ramps  # offered only while the baseline is fitted around an account
    Shape[MAX_SHAPES] ramps


cdef struct Baseline:  # the terms in use
    double level  # of a series with no change
    char[MAX_TERMS] active
    double[MAX_TERMS][2] coefficients  # a wave has a cosine's and a sine's


cdef struct Blocks:  # of a long record; NULL until they are gathered
    double* amounts
    double* trials
    double* offsets


cdef struct Sheet:  # a chunk of steps or of blocks, with a column for each coefficient in use
    const Record* record
    const Design* design
    const Baseline* baseline
    int stride  # one chunk in so many is enough to sample the steps by
    Blocks blocks
    double* waves  # each one's cosine and sine over the first chunk; then their means over blocks
    int first  # step
    int size
    int width  # steps to an entry: 1 or BLOCK
    double* amounts  # NULL while the sheet is closed
    double* trials  # of blocks, or where the record has them
    double* predictor
    double* means
    double* slopes  # once scored: of each step's log likelihood in its predictor
    double* weights  # and its curvature
    double* hits  # once those are split, as totals.pyx describes
    double* misses
    double* scratch
    double* seen
    double* columns  # which follow `seen`


cdef void add_cycle(Design* design, double period) noexcept nogil
cdef int count_columns(const Design* design, const Baseline* baseline) noexcept nogil
cdef bint is_flat(const Sheet* sheet) noexcept nogil
cdef double block_share(double frequency) noexcept nogil
cdef void set_working_columns(Sheet* sheet, double* room) noexcept nogil
cdef bint open_sheet(
    Sheet* sheet, const Record* record, const Design* design, const Baseline* baseline,
    Control* control,
) noexcept nogil
cdef void close_sheet(Sheet* sheet) noexcept nogil
cdef void copy_padded(const double* source, int size, double* out) noexcept nogil
cdef int close_gaps(const Sheet* sheet, double* column) noexcept nogil
cdef void add_wave_products(const Sheet* sheet, const double* x, double* sums) noexcept nogil
cdef void fill_term(const Sheet* sheet, int term, double* columns) noexcept nogil
cdef void add_terms(Sheet* sheet) noexcept nogil
cdef void fill_columns(Sheet* sheet) noexcept nogil
cdef void load(Sheet* sheet, int first, int stop, double level) noexcept nogil
cdef void score(Sheet* sheet, double dispersion) noexcept nogil
cdef void split_scores(Sheet* sheet, double dispersion) noexcept nogil


cdef inline bint is_long(const Sheet* sheet) noexcept nogil:
    return sheet.stride > 1


cdef inline bint has_blocks(const Sheet* sheet) noexcept nogil:
    return is_long(sheet) and sheet.design.n_covariates == 0


cdef inline int count_terms(const Design* design) noexcept nogil:
    return first_ramp(design) + design.n_ramps


cdef inline int first_ramp(const Design* design) noexcept nogil:
    return 1 + design.n_waves + design.n_covariates


cdef inline bint is_wave(const Design* design, int term) noexcept nogil:
    return 1 <= term <= design.n_waves


cdef inline bint is_optional(const Design* design, int term) noexcept nogil:
    if is_wave(design, term):
        return term > design.keeps_first_wave
    return design.n_waves + design.n_required < term < first_ramp(design)


cdef inline int width_of(const Design* design, int term) noexcept nogil:
    """A term's columns. A wave of two steps has no sine."""
    return 1 + (is_wave(design, term) and design.frequencies[term - 1] < 0.5)


cdef inline double trend_at(double t, double pace) noexcept nogil:
    """Runs from -1/2 at the start of the series to 1/2 at its end, by `pace` a step."""
    return t * pace - 0.5


cdef inline double to_link(Noise noise, double mean) noexcept nogil:
    if noise == NORMAL:
        return mean
    return log(mean / (1 - mean)) if noise == BINARY else log(mean)
