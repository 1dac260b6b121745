"""Python's handle on a network: its search, its totals, and the sizes of its findings."""

import numpy as np

from libc.math cimport exp

from cpgen._native.engine cimport given_shape
from cpgen._native.fits cimport to_array
from cpgen._native.measures cimport (
    Size, add_up_network, fill_picture, measure_shared, measure_shift, unit_of,
)
from cpgen._native.network cimport Network, Table, close_network
from cpgen._native.partings cimport date_parting
from cpgen._native.runtime cimport OK, Control, Ints, Listener, release
from cpgen._native.shapes cimport Shape, is_box, passes, told_end
from cpgen._native.shifts cimport Shift
from cpgen._native.sifting cimport search_network
from cpgen._native.years cimport MANY_YEARS, may_be_weather

ENOUGH_YEARS = MANY_YEARS
SIZE = np.dtype([(name, float) for name in (
    "ratio", "events_with", "events_without", "observed", "expected", "level", "difference",
    "move", "variance", "freedom",
)])


cdef double* first_of(const double[:, ::1] table) except? NULL:
    return NULL if table is None else <double*>&table[0, 0]


cdef tuple listed(const Ints* rows):
    return tuple([rows.items[k] for k in range(rows.size)])


cdef class Search:
    """Of one table, whose arrays must not change while this lives. See `Table`."""

    cdef Network network
    cdef Control control
    cdef Listener listener
    cdef tuple owners

    def __init__(
        self, amounts, sizes, values, bint is_plain, bint is_signed, double sign, double cycle,
        double year, double false_alarms, int n_threads,
    ):
        self.listener, self.owners = Listener(), (amounts, sizes, values)
        self.control = Control(n_threads, OK, &self.listener.watch)
        self.network.control = &self.control
        self.network.table = Table(
            amounts.shape[0], amounts.shape[1], first_of(amounts), first_of(sizes),
            first_of(values), is_plain, is_signed, sign, cycle, year, false_alarms,
        )
        with nogil:
            search_network(&self.network)
        self.listener.check(self.control.status)

    def __dealloc__(self):
        close_network(&self.network)

    def totals(self, int layer):
        """Each step's amount, size and usual amount, of all stations."""
        totals = np.zeros((3, self.network.table.n_steps))
        cdef double[:, ::1] out = totals
        with nogil:
            add_up_network(&self.network, layer, &out[0, 0], &out[1, 0], &out[2, 0])
        return totals

    def may_be_weather(self, int length, double probability, double bar):
        return may_be_weather(self.network.layers, self.network.n_layers, length, probability, bar)

    def unit(self):
        """What a move of the amounts is worth in plain values."""
        return unit_of(&self.network)

    def parting(self, int date, double doubt):
        """When the stations moved apart, if they did near this date of a change of the whole."""
        return date_parting(&self.network.layers[self.network.n_layers - 1], date, doubt)

    def share(self, shape, int until, double ratio, double doubt):
        """The stations that joined a change of the whole, their sizes, and how many saw it."""
        sizes = np.zeros(self.network.table.n_stations + 1, SIZE)
        cdef double[::1] out = sizes.view(float)
        cdef Shape own = given_shape(shape)
        cdef Ints rows = Ints(NULL, 0, 0)
        cdef int n_open
        with nogil:
            n_open = measure_shared(&self.network, &own, until, ratio, doubt, &rows, <Size*>&out[0])
        joined = listed(&rows)
        release(&rows)
        self.listener.check(self.control.status)
        return joined, sizes[:len(joined) + 1], n_open

    def shifts(self):
        """Each one's kind, dates, their quantiles, probability, stations and sizes."""
        cdef Shift* own
        cdef double[::1] out
        found = []
        for j in range(self.network.n_shifts):
            own = &self.network.shifts[j]
            if not own.is_told:
                continue
            sizes = np.zeros(own.rows.size + 1, SIZE)
            out = sizes.view(float)
            with nogil:
                measure_shift(&self.network, own, <Size*>&out[0])
            if not own.is_told:
                continue
            found.append((
                passes(&own.shape), own.shape.start, told_end(&own.shape),
                None if is_box(&own.shape) or not passes(&own.shape) else own.shape.top,
                (tuple(own.datings[0].quantiles), tuple(own.datings[1].quantiles)),
                1 / (1 + exp(-own.shape.log_odds)), listed(&own.rows), sizes,
            ))
        return found

    def picture(self):
        """The cells' edges, and each station's departure in each."""
        departures = np.empty((self.network.table.n_stations, self.network.grid.size))
        cdef double[:, ::1] out = departures
        fill_picture(&self.network, &out[0, 0])
        edges = to_array(self.network.grid.edges, 4 * (self.network.grid.size + 1), "i4")
        return edges.astype(np.int64), departures.round(1)
