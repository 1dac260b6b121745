"""A long record in blocks of steps, so that fitting its baseline does not read every step again.

A block stands in as one typical step with many trials. That keeps all that it says of levels and
slow terms. Waves that are too quick for it are fitted on the chunks that are sampled as steps.
"""

from libc.math cimport log
from libc.string cimport memset

from cpgen._native.baseline cimport (
    BLOCK, Blocks, add_terms, copy_padded, load, split_scores,
)
from cpgen._native.kernels cimport COUNTS, NORMAL, kernels
from cpgen._native.runtime cimport reserve_memory, stopped
from cpgen._native.waves cimport CHUNK

cdef enum:
    BLOCKS_A_CHUNK = CHUNK // BLOCK


cdef void sum_up(Sheet* sheet, double dispersion, Py_ssize_t first) noexcept nogil:
    """The loaded chunk's blocks, with the predictor of each one's typical step for its offset."""
    cdef double[BLOCK] ones
    cdef double[BLOCKS_A_CHUNK] hits, misses, weights, means
    cdef Blocks* blocks = &sheet.blocks
    cdef double mean, amount, trials, link
    cdef int k, count = sheet.size // BLOCK
    for k in range(BLOCK):
        ones[k] = 1
    split_scores(sheet, dispersion)
    kernels().multiply(sheet.weights, sheet.means, sheet.size, sheet.scratch)
    kernels().dots(ones, sheet.hits, BLOCK, count, BLOCK, hits)
    kernels().dots(ones, sheet.misses, BLOCK, count, BLOCK, misses)
    kernels().dots(ones, sheet.weights, BLOCK, count, BLOCK, weights)
    kernels().dots(ones, sheet.scratch, BLOCK, count, BLOCK, means)
    for k in range(count):
        amount = trials = link = 0
        if weights[k] > 0:
            mean = means[k] / weights[k]
            if sheet.record.noise == NORMAL:
                amount, trials, link = mean + hits[k] / weights[k], dispersion * weights[k], mean
            elif sheet.record.noise == COUNTS:
                amount, link = mean * hits[k] / weights[k], log(mean)
                trials = weights[k] * (1 + dispersion * mean) / mean
            else:
                trials = hits[k] / (1 - mean) + misses[k] / mean
                amount, link = hits[k] / (1 - mean) / trials, log(mean / (1 - mean))
                trials *= 1 + dispersion
        blocks.amounts[first + k], blocks.trials[first + k] = amount, trials
        blocks.offsets[first + k] = link - sheet.baseline.level


cdef void gather_blocks(Sheet* sheet, double dispersion, Control* control) noexcept nogil:
    """What the terms do within a block is frozen in its offset, as they are now."""
    cdef Blocks* blocks = &sheet.blocks
    cdef Py_ssize_t count = sheet.record.n_steps // BLOCK
    cdef int k, first = 0, stop = <int>count * BLOCK
    cdef double* offsets
    if blocks.amounts == NULL:
        blocks.amounts = <double*>reserve_memory(3 * count, sizeof(double), control)
        if blocks.amounts == NULL:
            return
        blocks.trials, blocks.offsets = blocks.amounts + count, blocks.amounts + 2 * count
    while first < stop and not stopped(control):
        load(sheet, first, stop, sheet.baseline.level)
        sum_up(sheet, dispersion, first // BLOCK)
        first += sheet.size
    first = 0
    while first < stop and not stopped(control):
        load_blocks(sheet, first, stop, 0)
        offsets = blocks.offsets + first // BLOCK
        for k in range(sheet.size):  # less the terms' means, which every load adds
            offsets[k] -= sheet.predictor[k] - offsets[k]
        first += sheet.size * BLOCK


cdef void load_blocks(Sheet* sheet, int first, int stop, double level) noexcept nogil:
    """As `load`, from the start of a block."""
    cdef const Blocks* blocks = &sheet.blocks
    cdef int i, size = min((stop - first) // BLOCK, <int>CHUNK)
    sheet.first, sheet.size, sheet.width = first, size, BLOCK
    copy_padded(blocks.amounts + first // BLOCK, size, sheet.amounts)
    copy_padded(blocks.trials + first // BLOCK, size, sheet.trials)
    copy_padded(blocks.offsets + first // BLOCK, size, sheet.predictor)
    memset(sheet.seen, 0, CHUNK * sizeof(double))
    for i in range(size):
        sheet.seen[i] = 1.0 if sheet.trials[i] > 0 else 0.0
    add_terms(sheet)
    kernels().means(sheet.record.noise, sheet.predictor, level, size, sheet.means)


cdef void load_stretch(Sheet* sheet, int first, int stop, double level) noexcept nogil:
    """Load what comes next of first..stop-1: blocks, but steps in the sample and at the ends."""
    cdef long long cycle = <long long>CHUNK * sheet.stride, origin = first - first % cycle
    if sheet.blocks.amounts == NULL or stop - first < BLOCK:
        load(sheet, first, stop, level)
    elif first < origin + CHUNK:
        load(sheet, first, <int>min(stop, origin + CHUNK), level)
    elif first % BLOCK:
        load(sheet, first, first + BLOCK - first % BLOCK, level)
    else:
        load_blocks(sheet, first, <int>min(stop, origin + cycle), level)
