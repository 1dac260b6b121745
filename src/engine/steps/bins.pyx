"""The one pass over every step. All later stages read its sums, and a few steps near each date."""

from libc.math cimport copysign, sqrt
from libc.stdlib cimport free
from libc.string cimport memcpy

from cpgen._native.kernels cimport BINARY, CHUNK, NORMAL, Clipping, kernels
from cpgen._native.runtime cimport (
    allocate, free_lines, grow, has_failed, parallel_for, reserve_lines, reserve_memory,
)
from cpgen._native.source cimport load_steps, read_chunk, with_odds

cdef enum:
    PART = 16  # chunks that a thread takes at once
    MANY_CHUNKS = 64  # from which a patch is four bins
    FEWEST_IN_PATCH = 4  # as a shift: 16 moves


cdef struct Filling:
    Bins* bins
    Outliers* outliers  # each part's
    Control* control


cdef void add_outliers(
    const Source* source, const Chunk* chunk, Outliers* found, Control* control
) noexcept nogil:
    cdef const Clipping* steps = &chunk.steps
    cdef int[CHUNK] places
    cdef double apart
    cdef int i, k, step, count
    kernels().list_below(steps.margins + chunk.origin, chunk.size, 0, places, &count)
    if found.size + count > found.capacity and not grow(
        <void**>&found.items, &found.capacity, found.size + count, sizeof(Outlier), control
    ):
        return
    for k in range(count):
        i = chunk.origin + places[k]
        apart = steps.rates[i] - steps.clipped[i]
        step = chunk.index * CHUNK + places[k]
        if source.guide != NULL and source.noise == BINARY:
            apart = with_odds(steps.rates[i], source.guide[step])
            apart -= with_odds(steps.clipped[i], source.guide[step])
        elif source.guide != NULL and source.noise != NORMAL:
            apart *= source.guide[step]
        found.items[found.size + k] = Outlier(
            step, <float>copysign(sqrt(min(-1 / steps.margins[i], 1e60)), apart), 0,
            apart * steps.weights[i],
        )
    found.size += count


cdef void fill_part(void* context, Py_ssize_t part) noexcept nogil:
    cdef Filling* filling = <Filling*>context
    cdef Bins* bins = filling.bins
    cdef const Source* source = bins.source
    cdef int index, first, width, n_chunks = (source.n_steps - 1) // CHUNK + 1
    cdef int n_bins = CHUNK >> bins.shift, n_patches = CHUNK >> bins.patch_shift
    cdef Chunk* chunk = bins.chunk
    if part:
        chunk = <Chunk*>reserve_lines(sizeof(Chunk), filling.control)
    if chunk == NULL:
        return
    chunk.index = -1
    for index in range(part * PART, min((part + 1) * PART, n_chunks)):
        read_chunk(source, index, chunk)
        first, width = 1 + index * n_bins, 1 << bins.shift
        kernels().fold(chunk.steps.totals + chunk.origin, n_bins, width, bins.raw_totals + first)
        kernels().fold(chunk.steps.weights + chunk.origin, n_bins, width, bins.raw_weights + first)
        first, width = index * n_patches, 1 << bins.patch_shift
        if source.is_confined:
            kernels().plain_moves(
                chunk.steps.totals + chunk.origin, chunk.steps.weights + chunk.origin, n_patches,
                width, bins.moves + first, bins.pairs + first,
            )
        elif source.clips:
            kernels().fold(chunk.steps.moves + chunk.origin, n_patches, width, bins.moves + first)
            kernels().fold(chunk.steps.pairs + chunk.origin, n_patches, width, bins.pairs + first)
            add_outliers(source, chunk, &filling.outliers[part], filling.control)
    if part:
        free_lines(chunk)


cdef void join_outliers(Outliers* parts, int n_parts, Bins* bins, Control* control) noexcept nogil:
    cdef Outliers* all = &bins.outliers
    cdef int k
    for k in range(n_parts):
        if parts[k].size and not has_failed(control) and (
            all.size + parts[k].size <= all.capacity or grow(
                <void**>&all.items, &all.capacity, all.size + parts[k].size, sizeof(Outlier),
                control,
            )
        ):
            memcpy(all.items + all.size, parts[k].items, parts[k].size * sizeof(Outlier))
            all.size += parts[k].size
        free(parts[k].items)
    free(parts)


cdef void release_bins(Bins* bins) noexcept nogil:
    if bins.totals != bins.raw_totals:
        free(bins.totals)
    free(bins.raw_totals)
    free(bins.baseline)
    free(bins.precisions)
    free(bins.outliers.items)
    bins.totals = bins.raw_totals = bins.baseline = bins.precisions = NULL
    bins.outliers = Outliers(NULL, 0, 0)


cdef bint fill_bins(Bins* bins, int shift, Control* control) noexcept nogil:
    """Each bin's own sums, from entry 1 on. `weigh_bins` makes running ones of them."""
    cdef int n_steps = bins.source.n_steps, n_chunks = (n_steps - 1) // CHUNK + 1
    cdef int n_parts = (n_chunks - 1) // PART + 1
    release_bins(bins)
    bins.shift, bins.size, bins.known_bin = shift, ((n_steps - 1) >> shift) + 1, -1
    bins.patch_shift = max(shift + 2 * (n_chunks > MANY_CHUNKS), <int>FEWEST_IN_PATCH)
    bins.n_patches = ((n_steps - 1) >> bins.patch_shift) + 1
    cdef Py_ssize_t room = <Py_ssize_t>n_chunks * (CHUNK >> shift) + 1
    cdef Py_ssize_t patch_room = <Py_ssize_t>n_chunks * (CHUNK >> bins.patch_shift)
    bins.totals = bins.raw_totals = <double*>reserve_memory(2 * (room + patch_room), 8, control)
    cdef Filling filling = Filling(
        bins, <Outliers*>allocate(n_parts, sizeof(Outliers), control), control
    )
    if not has_failed(control):
        bins.weights = bins.raw_weights = bins.raw_totals + room
        bins.moves = bins.raw_weights + room
        bins.pairs = bins.moves + patch_room
        parallel_for(
            fill_part, &filling, n_parts, (8e-9 if bins.source.clips else 2e-9) * n_steps, control
        )
    join_outliers(filling.outliers, n_parts * (filling.outliers != NULL), bins, control)
    return not has_failed(control)


cdef void accumulate(Bins* bins, double* totals, double* weights, bint weighs) noexcept nogil:
    cdef double precision = 1, total = 0, weight = 0
    cdef int k, shift = bins.patch_shift - bins.shift
    weighs = weighs and bins.precisions != NULL
    totals[0] = weights[0] = 0
    for k in range(bins.size):
        if weighs:
            precision = bins.precisions[k >> shift]
        totals[k + 1] = total = total + precision * totals[k + 1]
        weights[k + 1] = weight = weight + precision * weights[k + 1]
    bins.mean = total / max(weight, 1e-300)


cdef bint weigh_bins(Bins* bins, Control* control) noexcept nogil:
    """Once the spread is known. A count's weight in a regression comes from its mean alone."""
    accumulate(bins, bins.raw_totals, bins.raw_weights, bins.source.noise == NORMAL)
    if bins.source.noise != NORMAL and bins.precisions != NULL:
        level_bins(bins, control)
    return not has_failed(control)


cdef void level_bins(Bins* bins, Control* control) noexcept nogil:
    """Take out the baseline that has been put in `bins.baseline`."""
    cdef const Source* source = bins.source
    cdef int k
    if bins.totals == bins.raw_totals:
        bins.totals = <double*>reserve_memory(2 * (<Py_ssize_t>bins.size + 1), 8, control)
        if bins.totals == NULL:
            return
        bins.weights = bins.totals + bins.size + 1
    for k in range(bins.size):
        bins.totals[k + 1] = bins.raw_totals[k + 1] - bins.raw_totals[k]
        bins.weights[k + 1] = bins.raw_weights[k + 1] - bins.raw_weights[k]
    if bins.baseline != NULL:
        kernels().flatten(
            source.noise, bins.share, bins.baseline, bins.size, bins.totals + 1, bins.weights + 1
        )
    accumulate(bins, bins.totals, bins.weights, source.noise != NORMAL)


cdef void copy_steps(
    Bins* bins, int first, int size, double* totals, double* weights
) noexcept nogil:
    """At most a CHUNK of them. Only clipping needs the whole chunks that they lie in."""
    cdef Chunk* chunk = bins.chunk
    cdef int count, origin, done = 0
    if not bins.source.clips or bins.source.is_confined:
        load_steps(bins.source, first, size, totals, weights)
        return
    while done < size:
        read_chunk(bins.source, (first + done) // CHUNK, chunk)
        origin = (first + done) % CHUNK
        count = min(size - done, CHUNK - origin)
        memcpy(totals + done, chunk.steps.totals + chunk.origin + origin, count * sizeof(double))
        memcpy(weights + done, chunk.steps.weights + chunk.origin + origin, count * sizeof(double))
        done += count


cdef Sum within_bin(Bins* bins, int step) noexcept nogil:
    """The source's sums from the start of a step's bin."""
    cdef double[64] totals, weights
    cdef Sum running = Sum(0, 0)
    cdef int i, first = step >> bins.shift << bins.shift
    cdef int size = min(1 << bins.shift, bins.source.n_steps - first)
    if bins.known_bin != step >> bins.shift:
        bins.known_bin = step >> bins.shift
        copy_steps(bins, first, size, totals, weights)
        for i in range(size):
            bins.within[i] = running
            running = Sum(running.total + totals[i], running.weight + weights[i])
    return bins.within[step - first]


cdef Sum raw_sum_to(Bins* bins, int step) noexcept nogil:
    cdef int k = step >> bins.shift if step < bins.source.n_steps else bins.size
    if step == step_of(bins, k):
        return Sum(bins.raw_totals[k], bins.raw_weights[k])
    cdef Sum part = within_bin(bins, step)
    cdef double precision = precision_at(bins, step) if bins.source.noise == NORMAL else 1
    return Sum(
        bins.raw_totals[k] + precision * part.total, bins.raw_weights[k] + precision * part.weight
    )


cdef Sum sum_to(Bins* bins, int step) noexcept nogil:
    cdef int k = step >> bins.shift if step < bins.source.n_steps else bins.size
    if step == step_of(bins, k):
        return Sum(bins.totals[k], bins.weights[k])
    cdef Sum part = within_bin(bins, step)
    cdef double precision = precision_at(bins, step)
    if bins.baseline != NULL:
        kernels().flatten(
            bins.source.noise, bins.share, bins.baseline + k, 1, &part.total, &part.weight
        )
    return Sum(bins.totals[k] + precision * part.total, bins.weights[k] + precision * part.weight)


cdef void read_steps(
    Bins* bins, int first, int size, double* totals, double* weights
) noexcept nogil:
    """At most a CHUNK of them, without the baseline. They are not weighed by their spread."""
    cdef double[CHUNK] baseline
    cdef int i
    copy_steps(bins, first, size, totals, weights)
    if bins.baseline != NULL:
        for i in range(size):
            baseline[i] = bins.baseline[(first + i) >> bins.shift]
        kernels().flatten(bins.source.noise, bins.share, baseline, size, totals, weights)
