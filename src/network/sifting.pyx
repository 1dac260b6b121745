"""Finds the groups and the single stations that moved against their neighbours.

Each round tests groups, then single stations, then brief moves. What the first of those finds is
taken out of the table before the next round.
"""

from libc.math cimport log, sqrt
from libc.stdlib cimport free

from cpgen._native.dates cimport N_QUANTILES, Dating
from cpgen._native.departures cimport Aspect, Departure, Move, pool_departures
from cpgen._native.neighbours cimport expect
from cpgen._native.network cimport (
    expect_everywhere, fit_shift, lift_shift, open_network, set_aside,
)
from cpgen._native.outbursts cimport MAX_OUTBURSTS, test_outbursts
from cpgen._native.runtime cimport (
    Ints, allocate, count_up_to, extend, grow, release, sort_unique, stopped,
)
from cpgen._native.shapes cimport passes, told_end
from cpgen._native.shaping cimport best_shape, likeness, shape_of
from cpgen._native.shifts cimport Shift, date_shift
from cpgen._native.shuffles cimport test_group, test_stations
from cpgen._native.suspects cimport events_confirm, find_group, find_station

cdef enum:
    MOST_ROUNDS = 24

# Of the false alarms. A group is what only a network can show, and a brief move is seldom faint.
cdef double GROUP_SHARE = 0.55
cdef double STATION_SHARE = 0.33
cdef double BRIEF_SHARE = 0.12
cdef double BEYOND_ANY = 8  # a z on the engine's score, from which each more is a nat of certainty
cdef double ALIKE = 0.8  # the correlation from which two shapes are readings of one change


cdef bint is_repeat(const Network* network, const Shift* shift) noexcept nogil:
    """What is left of a finding, where its shape fits poorly, is no other."""
    cdef const Ints* known
    cdef Py_ssize_t j, k, place, n_shared
    for j in range(network.n_shifts):
        known, n_shared = &network.shifts[j].rows, 0
        for k in range(shift.rows.size):
            place = count_up_to(known.items, known.size, shift.rows.items[k])
            n_shared += place > 0 and known.items[place - 1] == shift.rows.items[k]
        if 2 * n_shared >= shift.rows.size and (
            likeness(&shift.shape, &network.shifts[j].shape, &network.grid) > ALIKE
        ):
            return True
    return False


cdef bint shape_shift(
    Network* network, const Aspect* aspect, const Move* move, Shift* shift
) noexcept nogil:
    """While its stations are aside. False if it is no finding after all."""
    cdef Departure pooled
    cdef Py_ssize_t k
    cdef int j
    for j in range(network.n_layers):
        for k in range(shift.rows.size):
            expect(&network.layers[j], shift.rows.items[k])
    if network.n_layers > 1 and not events_confirm(network, move, &shift.rows):
        return False
    aspect = &network.aspects[aspect.layer - network.layers]
    pool_departures(aspect, shift.rows.items, shift.rows.size, &pooled)
    shift.shape = shape_of(move.box, &network.grid)
    for j in range(2):  # a jump within a cell would pass for a slope until it is dated
        shift.shape = best_shape(network.climber, &pooled, &network.grid, shift.shape, j)
        date_shift(aspect.layer, shift, &network.steps)
    return not is_repeat(network, shift)


cdef bint take_out(Network* network, Move move, double bar, int row) noexcept nogil:
    """A move of one station, or with a negative row of any. True if it became a shift."""
    cdef const Aspect* aspect = &network.aspects[move.aspect]
    cdef Shift shift
    shift.rows, shift.ratios, shift.is_told = Ints(NULL, 0, 0), NULL, True
    if row < 0:
        find_group(network, aspect, &move, &shift.rows)
    else:
        find_station(network, aspect, &move, row, &shift.rows)
    set_aside(network, shift.rows.items, shift.rows.size, True)
    if shift.rows.size and shape_shift(network, aspect, &move, &shift) and grow(
        <void**>&network.shifts, &network.capacity, network.n_shifts + 1, sizeof(Shift),
        network.control,
    ):
        shift.ratios = <double*>allocate(2 * shift.rows.size, sizeof(double), network.control)
    if shift.ratios != NULL:
        fit_shift(network, &shift)
        lift_shift(network, &shift, 1)
        shift.shape.log_odds = max(
            log(bar / max(move.chance, 1e-12 * bar)), sqrt(shift.shape.z_squared) - BEYOND_ANY
        )
        network.shifts[network.n_shifts] = shift
        network.n_shifts += 1
    set_aside(network, shift.rows.items, shift.rows.size, False)
    if shift.ratios == NULL:
        release(&shift.rows)
    return shift.ratios != NULL


cdef bint takes_group(Network* network) noexcept nogil:
    cdef double bar = network.table.false_alarms * GROUP_SHARE
    cdef Move move = test_group(network.aspects, network.n_aspects, bar)
    return move.chance < bar and take_out(network, move, bar, -1)


cdef bint takes_stations(Network* network) noexcept nogil:
    """The strongest first."""
    cdef Move* moves = network.moves
    cdef double bar = network.table.false_alarms * STATION_SHARE
    cdef int row, best
    cdef bint took = False
    test_stations(network.aspects, network.n_aspects, bar, moves)
    while not stopped(network.control):
        best = 0
        for row in range(network.table.n_stations):
            best = row if moves[row].chance < moves[best].chance else best
        if not moves[best].chance < bar:
            break
        took |= take_out(network, moves[best], bar, best)
        moves[best].chance = 1
    return took


cdef bint takes_outbursts(Network* network) noexcept nogil:
    """In the values, where there are any: a brief stretch has few events."""
    cdef Move[MAX_OUTBURSTS] moves
    cdef double bar = network.table.false_alarms * BRIEF_SHARE
    cdef int k, aspect = network.n_layers - 1
    cdef bint took = False
    for k in range(test_outbursts(&network.aspects[aspect], bar, moves)):
        moves[k].aspect = aspect
        took |= not stopped(network.control) and take_out(network, moves[k], bar, -1)
    return took


cdef inline bint allows(const Dating* dating, int date) noexcept nogil:
    return dating.quantiles[0] <= date <= dating.quantiles[N_QUANTILES - 1]


cdef bint goes_with(const Shift* shift, const Shift* known) noexcept nogil:
    """Whether it went the same way, and may have had the same dates."""
    return (
        passes(&shift.shape) == passes(&known.shape)
        and (shift.ratios[0] > 1) == (known.ratios[0] > 1)
        and allows(&shift.datings[0], known.shape.start)
        and allows(&shift.datings[1], told_end(&known.shape))
    )


cdef void join_shift(Network* network, Shift* shift, Shift* known) noexcept nogil:
    """Its stations go over to the known one."""
    set_aside(network, known.rows.items, known.rows.size, True)
    set_aside(network, shift.rows.items, shift.rows.size, True)
    lift_shift(network, known, -1)
    lift_shift(network, shift, -1)
    extend(&known.rows, shift.rows.items, shift.rows.size, network.control)
    sort_unique(&known.rows)
    free(known.ratios)
    known.ratios = <double*>allocate(2 * known.rows.size, sizeof(double), network.control)
    shift.is_told = False
    if not stopped(network.control):
        fit_shift(network, known)
        lift_shift(network, known, 1)
        set_aside(network, known.rows.items, known.rows.size, False)


cdef void join_shifts(Network* network) noexcept nogil:
    """A station that its group had missed may be found by itself, in a later round."""
    cdef Shift* shifts = network.shifts
    cdef Py_ssize_t j, k
    for k in range(network.n_shifts):
        for j in range(0 if stopped(network.control) else k):
            if shifts[j].is_told and shifts[k].is_told and goes_with(&shifts[k], &shifts[j]):
                join_shift(network, &shifts[k], &shifts[j])
                expect_everywhere(network)
                break


cdef void search_network(Network* network) noexcept nogil:
    """The outcome is in the control's status."""
    cdef int turn
    for turn in range(MOST_ROUNDS + 1 if open_network(network) else 0):
        expect_everywhere(network)
        if turn == MOST_ROUNDS or stopped(network.control) or not (
            takes_group(network) or takes_stations(network) or takes_outbursts(network)
        ):
            break
    join_shifts(network)
