"""What the moves between neighbours say of the noise: its size, where it differs, and its tails.

Changes that are not yet known hardly disturb them.
"""

from libc.math cimport exp, log, sqrt

from cpgen._native.bins cimport Outlier, Outliers
from cpgen._native.kernels cimport BINARY, COUNTS, NORMAL
from cpgen._native.order cimport median, scattered
from cpgen._native.rate_priors cimport PRIORS
from cpgen._native.runtime cimport reserve_memory
from cpgen._native.source cimport Source, variance_of

cdef enum:
    FEWEST_PATCHES = 6
    MOST_WINDOWS = 256  # that the spread is told apart in: two to a cell
    SAMPLED_OUTLIERS = 512
    USUAL_OUTLIERS = 4  # that stand in for a tail which the record does not show

cdef double USUAL_EXCESS = 0.2  # of the limit: the median of a Laplace law's outliers beyond it
# pairs of events, which say as much as the prior that counts are Poisson's
cdef double LITTLE_ROOM = 8
cdef double COUNTS_TRUST = 0.5  # half of a count's extra moves are its level's own, not noise
cdef double LEAST_SPREAD = 0.05  # of the usual variance, so that a calm stretch cannot rule a fit


cdef double patch_total(const Bins* bins, int patch) noexcept nogil:
    cdef int k, shift = bins.patch_shift - bins.shift
    cdef double total = 0
    for k in range(patch << shift, min((patch + 1) << shift, bins.size)):
        total += bins.raw_totals[k + 1]
    return total


cdef double room_for_dispersion(const Bins* bins, int patch) noexcept nogil:
    """Two counts that add up to s have a squared move of 1 + (s - 1) d / (2 + d), on average."""
    return max(2 * patch_total(bins, patch) - bins.pairs[patch], 0.0)


cdef double pool_moves(Bins* bins) noexcept nogil:
    """Set the dispersion. Returns what a patch's moves are for each unit of its pairs, or room."""
    cdef double moves = 0, room = 1e-300, share
    cdef const Source* source = bins.source
    cdef bint is_varied = (
        source.noise == NORMAL and not (source.resolution or source.keeps_outliers)
    )
    cdef int k
    for k in range(bins.n_patches):
        if is_varied and bins.moves[k] == 0:
            bins.pairs[k] = 0
        moves, bins.n_pairs = moves + bins.moves[k], bins.n_pairs + bins.pairs[k]
        room += room_for_dispersion(bins, k) if bins.source.noise == COUNTS else 0
    if bins.source.noise == COUNTS:
        share = min(max((moves - bins.n_pairs) / (room + LITTLE_ROOM), 0.0), 0.99)
        bins.dispersion = 2 * share / (1 - share)
        return share
    share = moves / max(bins.n_pairs, 1.0)
    if bins.source.noise == BINARY:
        bins.dispersion = max(share - 1, 0.0)
        return 1 + bins.dispersion
    bins.dispersion = max(share, bins.source.deviation ** 2 / 2)
    return bins.dispersion


cdef double unevenness(const double* moves, const double* usual, int count) noexcept nogil:
    """The share of the windows' variance in log spread that their neighbours have too."""
    cdef double own, last = 0, total = 0, squares = 0, changes = 0, n = 0
    cdef int k
    for k in range(count):
        if usual[k] > 0:
            own = log(moves[k] / usual[k] + LEAST_SPREAD)
            changes += (own - last) ** 2 * (n > 0)
            last, total, squares, n = own, total + own, squares + own * own, n + 1
    if n < FEWEST_PATCHES:
        return 0
    own = 1 - changes / (2 * (squares - total * total / n) + 1e-300)
    return own if own * sqrt(n) > 2.5 else 0  # von Neumann's test, at under 1%


cdef void set_precisions(Bins* bins, double share, Control* control) noexcept nogil:
    """Each window's, from its neighbours too, and drawn towards 1 as far as chance explains it."""
    cdef double[MOST_WINDOWS + 2] moves, usual
    cdef double own, ratio
    cdef int k, patch, each = (bins.n_patches - 1) // MOST_WINDOWS + 1
    cdef int count = (bins.n_patches - 1) // each + 1
    for k in range(count + 2):
        moves[k] = usual[k] = 0
    for patch in range(bins.n_patches):
        k, own = 1 + patch // each, bins.pairs[patch]
        moves[k] += bins.moves[patch]
        if bins.source.noise == COUNTS:
            usual[k] += own + share * room_for_dispersion(bins, patch)
        else:
            usual[k] += own * share
    own = unevenness(moves + 1, usual + 1, count)
    if own > 0:
        bins.precisions = <double*>reserve_memory(bins.n_patches, sizeof(double), control)
    for k in range(1, count + 1 if bins.precisions != NULL else 0):
        ratio = 1
        if usual[k] > 0:
            ratio = (
                (moves[k - 1] + moves[k] + moves[k + 1]) / (usual[k - 1] + usual[k] + usual[k + 1])
            )
        ratio = max(ratio, LEAST_SPREAD) ** (-3 * own / (1 + 2 * own))  # as for a mean of three
        if bins.source.noise == COUNTS:  # no count is calmer than a Poisson's
            ratio = min(ratio, 1 + bins.dispersion * bins.source.typical) ** COUNTS_TRUST
        for patch in range((k - 1) * each, min(k * each, bins.n_patches)):
            bins.precisions[patch] = ratio


cdef void measure_spread(Bins* bins, Control* control) noexcept nogil:
    cdef double share = 0
    bins.dispersion = bins.n_pairs = 0
    if bins.source.clips:
        share = pool_moves(bins)
    if bins.source.clips and not bins.source.keeps_outliers:
        set_precisions(bins, share, control)
    bins.variance = variance_of(bins.source.noise, bins.dispersion)


cdef void mark_spikes(Bins* bins) noexcept nogil:
    """A spike lies beyond the record's own tail on its side, carried on exponentially."""
    cdef Outliers* outliers = &bins.outliers
    cdef Outlier* own
    cdef double sign, decay, log_odds
    cdef Py_ssize_t k, count, side
    cdef double[SAMPLED_OUTLIERS + USUAL_OUTLIERS] excesses
    cdef Py_ssize_t size = min(outliers.size, <Py_ssize_t>SAMPLED_OUTLIERS)
    for side in range(2):
        sign, count = 1 - 2 * side, USUAL_OUTLIERS
        for k in range(count):
            excesses[k] = USUAL_EXCESS
        for k in range(size):
            excesses[count] = sign * outliers.items[scattered(k, size, outliers.size)].reach - 1
            count += excesses[count] > -1
        decay = max(median(excesses, count), USUAL_EXCESS / 2) / log(2)
        log_odds = log(
            PRIORS.spike_chance / 2 / count / max(outliers.size / <double>SAMPLED_OUTLIERS, 1.0)
        )
        for k in range(outliers.size):
            own = &outliers.items[k]
            if sign * own.reach - 1 > -log_odds * decay:
                own.probability = <float>(1 / (1 + exp(-log_odds - (sign * own.reach - 1) / decay)))
