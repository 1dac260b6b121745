"""A record is one panel of cells; or if its changes are dense, one for every eight of them."""

from libc.math cimport INFINITY, log

from cpgen._native.bins cimport Bins
from cpgen._native.calls cimport list_calls
from cpgen._native.cells cimport Cells, cut_cells, edge_near
from cpgen._native.climbing cimport climb
from cpgen._native.evolution cimport admit, evolve, new_model, start_population
from cpgen._native.noises cimport Dependence, average_noise, charge_swings
from cpgen._native.odds cimport set_odds
from cpgen._native.order cimport scattered
from cpgen._native.partition cimport (
    find_partition, keep_strongest, least_inflation, levelled_inflation,
)
from cpgen._native.prices cimport Pricing
from cpgen._native.random cimport substream
from cpgen._native.rate_priors cimport first_price
from cpgen._native.record cimport IF_IT_PAYS
from cpgen._native.runtime cimport assign, count_up_to, extend, push, sort_unique, stopped
from cpgen._native.score cimport MAX_SHAPES, Model, Scorer, open_scorer, put_shape, score_model
from cpgen._native.shapes cimport (
    TREND, Shape, Shapes, add_shape, is_box, kind_of, new_ramp, passes, release_shapes,
)
from cpgen._native.spells cimport measure_spells
from cpgen._native.trials cimport is_allowed

cdef enum:
    FEW_CHANGES = 16  # that one panel can start from
    IN_A_PANEL = 8
    CELLS_A_CHANGE = 20  # with fewer, steps among spells look like swings; without spells half do
    TESTED_PANELS = 5

# Each panel has its own chance of a false change, and pays for the others' up to so many nats.
# That leaves about one in 500 changes false.
cdef double EVERY_PANEL = 1.5
# Where steps are the rule, each is this much likelier than its price says. Swings pay it instead,
# so that they do not take the steps' place, and noise makes no more steps for it.
cdef double HABIT = 4.8
cdef double CLIMBS = 2  # nats a step, that pairing and pruning may gain
cdef double KEPT = 0.6  # of the steps, which must then still be jumps
cdef double EVEN_ODDS = 2.2  # nats, that take the prior of no swing to a half
cdef double SETTLED = 5  # log odds, from which a finer date leaves a jump what it was
cdef double SUSPECT = 2.5  # times the least inflation, from which changes may be what made it


cdef void list_cuts(Search* search) noexcept nogil:
    cdef const View* view = search.view
    cdef const Shape* shape
    cdef Py_ssize_t j
    assign(&search.cuts, &search.partition.changes, view.control)
    extend(&search.cuts, search.partition.hints.items, search.partition.hints.size, view.control)
    for j in range(view.shapes.size):
        shape = &view.shapes.items[j]
        if shape.start == shape.top:
            push(&search.cuts, shape.start, view.control)
        if passes(shape) and shape.fade == shape.end:
            push(&search.cuts, shape.end, view.control)
    sort_unique(&search.cuts)


cdef bint open_panel(Search* search, Py_ssize_t panel) noexcept nogil:
    """False if it has too few cells to hold a shape."""
    cdef View* view = search.view
    cdef Scorer* scorer = &search.climber.scorer
    cdef Pricing* pricing = &scorer.pricing
    cdef const int* bounds = search.bounds.items + panel
    cdef const Ints* changes = &search.partition.changes
    cdef double habit
    cdef int n_changes = <int>(
        count_up_to(changes.items, changes.size, bounds[1])
        - count_up_to(changes.items, changes.size, bounds[0])
    )
    cdef int wanted = <int>(n_changes * CELLS_A_CHANGE * (1 + search.spells.chance) / 2)
    cut_cells(&view.bins, bounds[0], bounds[1], wanted, &search.cuts, &scorer.cells, view.control)
    pricing.cells, pricing.n_steps = &scorer.cells, view.record.n_steps
    pricing.year = view.record.year
    pricing.is_whole = search.bounds.size == 2
    pricing.may_slope = pricing.is_whole and view.record.trend == IF_IT_PAYS
    pricing.first_price = first_price(view.record.false_alarms)
    pricing.extra_price = search.extra_price
    pricing.extra_price += min(log(search.bounds.size - 1), EVERY_PANEL)
    if scorer.cells.size < 2:
        return False
    open_scorer(scorer, &view.fit.terms, &search.spells, view.source.noise)
    if not pricing.is_whole:
        habit = HABIT * (1 - FEW_CHANGES / <double>changes.size)
        charge_swings(&scorer.noises, &search.spells, habit * n_changes)
    start_population(&search.population)
    search.climber.explored.score = -INFINITY
    return True


cdef void offer(const Scorer* scorer, Model* model, Shape shape) noexcept nogil:
    if model.size < MAX_SHAPES and is_allowed(scorer, &shape, model.shapes, model.size):
        put_shape(model, shape)


cdef void offer_steps(Search* search, Model* model) noexcept nogil:
    cdef const Scorer* scorer = &search.climber.scorer
    cdef const Cells* cells = &scorer.cells
    cdef const Ints* changes = &search.partition.changes
    cdef int date
    cdef Py_ssize_t j
    for j in range(
        count_up_to(changes.items, changes.size, cells.edges[0]),
        count_up_to(changes.items, changes.size, cells.edges[cells.size]),
    ):
        date = cells.edges[edge_near(cells, changes.items[j])]
        offer(scorer, model, new_ramp(date, date))


cdef bint steps_beat_swings(Search* search, Py_ssize_t panel) noexcept nogil:
    """In a panel's fine cells, a slope or spells no longer look like steps."""
    if not open_panel(search, panel):
        return False
    cdef Scorer* scorer = &search.climber.scorer
    cdef Model* model = new_model(&search.population)
    cdef double without = score_model(scorer, model)
    offer_steps(search, model)
    cdef int j, n_jumps = 0, n_offered = model.size
    if score_model(scorer, model) < without - n_offered * CLIMBS:
        return False
    climb(&search.climber, model, NULL, False)
    for j in range(model.size):
        n_jumps += is_box(&model.shapes[j]) * (1 + passes(&model.shapes[j]))
    return model.score > without and n_jumps > KEPT * n_offered


cdef void divide(Search* search, Py_ssize_t count) noexcept nogil:
    """Into panels that meet half way between two of the partition's changes."""
    cdef View* view = search.view
    cdef const int* dates = search.partition.changes.items
    cdef Py_ssize_t k, j
    search.bounds.size, view.is_dense = 0, count > 1
    push(&search.bounds, 0, view.control)
    for k in range(1, count):
        j = k * search.partition.changes.size // count
        j += dates[j + 1] - dates[j] > dates[j] - dates[j - 1]
        push(&search.bounds, dates[j - 1] + (dates[j] - dates[j - 1] + 1) // 2, view.control)
    push(&search.bounds, view.record.n_steps, view.control)


cdef inline Py_ssize_t count_panels(const Search* search) noexcept nogil:
    return (search.partition.changes.size - 1) // IN_A_PANEL + 1


cdef void partition(Search* search, double inflation, bint is_dense) noexcept nogil:
    find_partition(&search.view.bins, inflation, is_dense, &search.partition, search.view.control)
    search.spells = measure_spells(&search.view.bins, &search.partition.changes)


cdef bint proves_dense(Search* search) noexcept nogil:
    """Whether the partition has many steps, and all but one of a few panels bear them out."""
    cdef View* view = search.view
    cdef Py_ssize_t k, n_against = 0, count = count_panels(search)
    cdef Py_ssize_t tested = min(count, <Py_ssize_t>TESTED_PANELS)
    if search.partition.changes.size <= FEW_CHANGES:
        return False
    divide(search, count)
    list_cuts(search)
    for k in range(tested):
        n_against += (
            stopped(view.control) or not steps_beat_swings(search, scattered(k, tested, count))
        )
        if n_against > 1:
            return False
    return True


cdef void lay_panels(Search* search, const View* guide) noexcept nogil:
    """Changes that come close together pass for spells, so the least noise is tried first.

    A view is dense if its guide is, and then keeps that one's partition.
    """
    cdef Bins* bins = &search.view.bins
    if guide != NULL and guide.is_dense:
        search.spells = measure_spells(bins, &search.partition.changes)
        divide(search, count_panels(search))
        return
    cdef double usual = levelled_inflation(bins)
    cdef double least = least_inflation(bins) if usual > SUSPECT and guide == NULL else usual
    if usual > SUSPECT * least:
        partition(search, least, True)
        if search.partition.changes.size > 2 * FEW_CHANGES and proves_dense(search):
            return
    partition(search, usual, False)
    if guide != NULL or not proves_dense(search):
        divide(search, 1)
        keep_strongest(bins, &search.partition.changes, FEW_CHANGES, search.view.control)


cdef bint is_borrowed(const Model* model, int n_steps) noexcept nogil:
    cdef int j
    for j in range(model.size):
        if model.shapes[j].sign and kind_of(&model.shapes[j], n_steps) != TREND:
            return True
    return False


cdef void add_starts(
    Search* search, const Shapes* known, Py_ssize_t* taken, bint afresh
) noexcept nogil:
    """The shapes known so far; and afresh also none, a trend, and the partition's steps."""
    cdef Climber* climber = &search.climber
    cdef const Scorer* scorer = &climber.scorer
    cdef Model* model = new_model(&search.population)
    cdef Shape shape
    while (
        taken[0] < known.size
        and known.items[taken[0]].start < scorer.cells.edges[scorer.cells.size]
    ):
        shape, taken[0] = known.items[taken[0]], taken[0] + 1
        shape.is_settled = not afresh and is_box(&shape) and shape.log_odds > SETTLED
        offer(scorer, model, shape)
    admit(climber, &search.population)
    # which the events may refute, but not explain in another way
    if is_borrowed(model, scorer.pricing.n_steps):
        return
    if model.size:
        new_model(&search.population)
        admit(climber, &search.population)
    if afresh and scorer.pricing.may_slope:
        offer(scorer, new_model(&search.population), new_ramp(0, scorer.pricing.n_steps))
        admit(climber, &search.population)
    if afresh and search.partition.changes.size:
        offer_steps(search, new_model(&search.population))
        admit(climber, &search.population)


cdef void pool_noise(Dependence* all, const Dependence* own, Py_ssize_t count) noexcept nogil:
    """Into the mean of the `count` panels before."""
    cdef double share = 1.0 / (count + 1)
    cdef int k
    all.white += share * (own.white - all.white)
    all.inflation += share * (own.inflation - all.inflation)
    all.freedom = own.freedom + all.freedom * (count > 0)
    for k in range(2):
        all.powers[k] += share * (own.powers[k] - all.powers[k])
        all.memories[k] += share * (own.memories[k] - all.memories[k])


cdef void search_panels(Search* search, bint afresh) noexcept nogil:
    """Replace the view's shapes, calls and noise by those of the best model of each panel."""
    cdef View* view = search.view
    cdef Scorer* scorer = &search.climber.scorer
    cdef Model* best
    cdef Dependence noise
    cdef double length
    cdef Py_ssize_t j, panel, taken = 0, n_searched = 0
    list_cuts(search)
    cdef Shapes known = view.shapes
    view.shapes, view.calls.size, view.cell_length = Shapes(NULL, 0, 0), 0, 0
    for panel in range(search.bounds.size - 1):
        if stopped(view.control) or not open_panel(search, panel):
            continue
        add_starts(search, &known, &taken, afresh)
        evolve(&search.climber, &search.population, substream(search.seed, panel), view.control)
        best = search.population.ranked[0]
        list_calls(&search.climber, &search.population, &view.calls, view.control)
        set_odds(&search.climber, &search.population, &view.bins, &view.calls, view.control)
        for j in range(best.size):
            add_shape(&view.shapes, best.shapes[j], view.control)
        score_model(scorer, best)
        length = (search.bounds.items[panel + 1] - search.bounds.items[panel]) / (
            1.0 + (best.size if view.is_dense else 1)
        )
        noise = average_noise(&scorer.noises, &scorer.posterior, scorer.freedom, length, 0)
        pool_noise(&view.dependence, &noise, n_searched)
        noise = average_noise(&scorer.noises, &scorer.posterior, scorer.freedom, length, EVEN_ODDS)
        pool_noise(&view.impartial, &noise, n_searched)
        view.cell_length = max(
            view.cell_length, 0 if scorer.cells.are_steps else scorer.cells.length
        )
        n_searched += 1
    view.dependence.correlation = view.impartial.correlation = search.spells.correlation
    release_shapes(&known)
