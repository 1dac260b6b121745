"""Robust effects of groups of units, one key at a time, as in Tukey's median polish."""

from libc.math cimport exp, fabs, log, sqrt
from libc.stdlib cimport free
from libc.string cimport memset

from cpgen._native.kernels cimport BINARY, NORMAL, WIDTH, dot, kernels
from cpgen._native.order cimport median, scattered
from cpgen._native.runtime cimport allocate
from cpgen._native.source cimport possible_rate

cdef enum:
    SAMPLED = 199  # residuals, whose median tells their deviation to a tenth

cdef double WILD = 4  # deviations: two years of a date at this are just enough to stand out


cdef bint open_table(
    Table* table, const Source* source, int size, int n_groups, Control* control
) noexcept nogil:
    cdef Py_ssize_t room = size + WIDTH
    table.noise, table.has_outliers, table.size = source.noise, source.clips, size
    table.totals = <double*>allocate(8 * room * 8 + n_groups * sizeof(Group), 1, control)
    table.weights, table.predictor = table.totals + room, table.totals + 2 * room
    table.slopes, table.information = table.totals + 3 * room, table.totals + 4 * room
    table.residuals, table.blocks = table.totals + 5 * room, <int*>(table.totals + 6 * room)
    table.keys, table.groups = table.blocks + room, <Group*>(table.totals + 8 * room)
    table.means = table.totals + 7 * room if source.noise == BINARY else table.predictor
    return table.totals != NULL


cdef void close_table(Table* table) noexcept nogil:
    free(table.totals)


cdef void refresh(Table* table) noexcept nogil:
    """The slopes, the information and the deviation that the predictor gives."""
    cdef double[SAMPLED] squares
    cdef int i, k, count = 0, wanted = min(table.size, <int>SAMPLED)
    for i in range(table.size if table.noise == BINARY else 0):
        table.means[i] = table.predictor[i] / (1 + table.predictor[i])
    kernels().scores(
        table.noise, table.noise == NORMAL, table.totals, table.weights, table.means,
        table.size, table.slopes, table.information,
    )
    for k in range(wanted):
        i = <int>scattered(k, wanted, table.size)
        if table.information[i] > 0:
            squares[count] = table.slopes[i] ** 2 / table.information[i]
            count += 1
    table.deviation = max(
        sqrt(median(squares, count)) / 0.6745, 1e-6 if table.noise == NORMAL else 1
    )


cdef void start_table(Table* table) noexcept nogil:
    """From one level for all to one for each block."""
    cdef double total = 0, weight = 0
    cdef int i
    for i in range(table.size):
        total, weight = total + table.totals[i], weight + table.weights[i]
    total = possible_rate(table.noise, total, weight)
    total = total / (1 - total) if table.noise == BINARY else total
    for i in range(table.size):
        table.predictor[i] = total
    refresh(table)
    polish(table, table.blocks, table.n_blocks, True, 1)


cdef void find_centres(Table* table, const int* keys, int n_groups) noexcept nogil:
    """Each group's mean residual without its wildest unit, which may be a spike."""
    cdef Group* group
    cdef double slope, information
    cdef int i
    for i in range(table.size):
        if keys[i] >= 0:
            group, slope = &table.groups[keys[i]], table.slopes[i]
            information = table.information[i]
            group.slope, group.information = group.slope + slope, group.information + information
            if fabs(slope) > group.wildest:
                group.wildest, group.wild_slope = fabs(slope), slope
                group.wild_information = information
    for i in range(n_groups):
        group = &table.groups[i]
        if group.information > 1.001 * group.wild_information:
            group.slope -= group.wild_slope
            group.information -= group.wild_information
        group.centre = group.slope / max(group.information, 1e-300)
        group.slope = group.information = 0


cdef double effect_of(Noise noise, const Group* group) noexcept nogil:
    """Exact if its units had one mean. Half an event draws an empty group's towards 0."""
    if noise == NORMAL:
        return group.slope / max(group.information, 1e-300)
    cdef double share = group.slope / (group.information + 0.5), chance = 0
    if noise == BINARY:
        chance = group.events / max(group.information, 1e-300)
    return log(max(1 + share * (1 - chance), 1e-3) / max(1 - share * chance, 1e-3))


cdef void polish(
    Table* table, const int* keys, int n_groups, bint fresh, double share
) noexcept nogil:
    """Add this share of each group's effect to the predictor. A `fresh` one may be far from 0."""
    cdef Group* group
    cdef double own, usual, reach, limit = WILD * table.deviation
    cdef double events = 2 * (table.noise != NORMAL)
    cdef double slope = 0, information = 0, means = 0
    cdef int i, key = -1
    memset(table.groups, 0, n_groups * sizeof(Group))
    if fresh and table.has_outliers:
        find_centres(table, keys, n_groups)
    group = table.groups
    for i in range(table.size + 1):  # a run of one key is added up before it is stored
        if i == table.size or keys[i] != key:
            group.slope, group.information = group.slope + slope, group.information + information
            group.events, slope, information, means = group.events + means, 0, 0, 0
            if i == table.size:
                break
            key, group = keys[i], &table.groups[max(keys[i], 0)]
        if key < 0:
            continue
        own = table.slopes[i]
        usual = group.centre * table.information[i]
        if table.has_outliers and (own - usual) ** 2 > limit * limit * table.information[i]:
            reach = limit * sqrt(table.information[i]) + events + fabs(usual) / 2
            own = min(max(own, usual - reach), usual + reach)
        slope, information = slope + own, information + table.information[i]
        means += table.information[i] * table.means[i]
    for i in range(n_groups):
        group = &table.groups[i]
        group.effect = share * effect_of(table.noise, group) if group.information else 0
        group.factor = exp(group.effect) if group.effect and table.noise != NORMAL else 1
    for i in range(table.size):
        if keys[i] >= 0 and table.noise == NORMAL:
            table.predictor[i] += table.groups[keys[i]].effect
        elif keys[i] >= 0:
            table.predictor[i] *= table.groups[keys[i]].factor
    refresh(table)


cdef void standardise(Table* table) noexcept nogil:
    """Fill in the residuals, with a mean square of 1 or less."""
    cdef double count = 1e-300, unit = 1 / table.deviation
    cdef int i
    kernels().standardise(table.slopes, table.information, unit, WILD, table.size, table.residuals)
    for i in range(table.size):
        count += table.information[i] > 0
    cdef double least = 0.5 if table.noise == NORMAL else max(unit * unit, 0.5)
    unit = 1 / sqrt(max(dot(table.residuals, table.residuals, table.size) / count, least))
    kernels().combine(unit, table.residuals, 0, table.residuals, table.size, table.residuals)


cdef double variance_ratio(Table* table, int n_groups) noexcept nogil:
    """Fisher's, of the key in hand; less where few units are left to tell the noise by."""
    cdef double squares = 0, between = 0, total = 0, size = 0
    cdef Group* group
    cdef int i, count = 0, freedom = -table.n_blocks
    standardise(table)
    memset(table.groups, 0, n_groups * sizeof(Group))
    for i in range(table.size):
        if table.keys[i] >= 0 and table.information[i] > 0:
            group = &table.groups[table.keys[i]]
            group.slope, group.size = group.slope + table.residuals[i], group.size + 1
        squares, freedom = squares + table.residuals[i] ** 2, freedom + (table.information[i] > 0)
    for i in range(n_groups):
        total, size = total + table.groups[i].slope, size + table.groups[i].size
    for i in range(n_groups):  # rare events are cut short, so that their mean is not 0
        if table.groups[i].size:
            table.groups[i].slope -= total / size * table.groups[i].size
            between, count = between + table.groups[i].slope ** 2 / table.groups[i].size, count + 1
    freedom -= count - 1
    if count == 0 or freedom < max(count // 2, 3):
        return 0
    return between / count / max((squares - between) / freedom, 1e-9) / (1 + 8.0 / freedom)
