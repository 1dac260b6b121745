"""A long record in blocks of steps, so that fitting its baseline does not read every step again.

A block stands in as one typical step with many trials. That keeps all that it says of levels and
slow terms. Waves that are too quick for it are fitted on the chunks that are sampled as steps.
"""

from libc.string cimport memset

from cpgen._native.baseline cimport (
    BLOCK, Blocks, add_terms, copy_padded, load, split_scores, to_link,
)
from cpgen._native.kernels cimport BINARY, COUNTS, NORMAL, kernels
from cpgen._native.parts cimport read_in_parts
from cpgen._native.runtime cimport reserve_memory
from cpgen._native.waves cimport CHUNK


cdef void sum_up(Sheet* sheet, double dispersion) noexcept nogil:
    """The loaded chunk's blocks, with the predictor of each one's typical step for its offset."""
    cdef int k, first = sheet.first // BLOCK
    cdef double* amounts = sheet.blocks.amounts + first
    cdef double* trials = sheet.blocks.trials + first
    cdef double mean, hits, weight
    split_scores(sheet, dispersion)
    kernels().multiply(sheet.weights, sheet.means, sheet.size, sheet.scratch)
    kernels().fold(sheet.scratch, sheet.size, BLOCK)
    kernels().fold(sheet.weights, sheet.size, BLOCK)
    kernels().fold(sheet.hits, sheet.size, BLOCK)
    if sheet.record.noise == BINARY:
        kernels().fold(sheet.misses, sheet.size, BLOCK)
    for k in range(sheet.size // BLOCK):
        hits, weight = sheet.hits[k], sheet.weights[k]
        if not weight > 0:
            amounts[k] = trials[k] = sheet.blocks.offsets[first + k] = 0
            continue
        mean = sheet.scratch[k] / weight
        if sheet.record.noise == NORMAL:
            amounts[k], trials[k] = mean + hits / weight, dispersion * weight
        elif sheet.record.noise == COUNTS:
            amounts[k], trials[k] = mean * hits / weight, weight * (1 + dispersion * mean) / mean
        else:
            weight = hits / (1 - mean) + sheet.misses[k] / mean
            amounts[k], trials[k] = hits / (1 - mean) / weight, weight * (1 + dispersion)
        sheet.blocks.offsets[first + k] = to_link(sheet.record.noise, mean) - sheet.baseline.level


cdef void read_blocks(void* dispersion, Sheet* sheet, int first, int stop) noexcept nogil:
    cdef double* offsets = sheet.blocks.offsets + first // BLOCK
    cdef int k, step = first
    stop -= stop % BLOCK
    while step < stop:
        load(sheet, step, stop, sheet.baseline.level)
        sum_up(sheet, (<double*>dispersion)[0])
        step += sheet.size
    load_blocks(sheet, first, stop, 0)  # a part has a chunk of them
    for k in range(sheet.size):  # less the terms' means, which every load adds
        offsets[k] -= sheet.predictor[k] - offsets[k]


cdef void gather_blocks(Sheet* sheet, double dispersion, Control* control) noexcept nogil:
    """What the terms do within a block is frozen in its offset, as they are now."""
    cdef Blocks* blocks = &sheet.blocks
    cdef Py_ssize_t count = sheet.record.n_steps // BLOCK
    if blocks.amounts == NULL:
        blocks.amounts = <double*>reserve_memory(3 * count, sizeof(double), control)
        if blocks.amounts == NULL:
            return
        blocks.trials, blocks.offsets = blocks.amounts + count, blocks.amounts + 2 * count
    read_in_parts(sheet, read_blocks, &dispersion, control)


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
