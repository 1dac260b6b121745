"""Python's handle on a monitor."""

from libc.math cimport NAN, floor, isinf, isnan
from libc.stdint cimport int64_t
from libc.string cimport memset

from cpgen._native.calendar cimport MAX_KINDS, MAX_SLOTS, N_DAY_ENTRIES
from cpgen._native.engine cimport Engine
from cpgen._native.fits cimport to_array
from cpgen._native.kernels cimport LINEAR, LOGARITHMIC, MAX_WINDOWS, NORMAL, Noise, Scale
from cpgen._native.monitor cimport Alarm, Monitor, Step, take_step
from cpgen._native.outlook cimport MAX_SWINGS, MAX_WAVES, RECENT, Outlook, learn_outlook
from cpgen._native.record cimport Holidays
from cpgen._native.runtime cimport MAX_COUNT, OK, Control, Listener, stopped
from cpgen._native.values cimport Value, value_before

cdef enum:
    AHEAD = 512  # single values that are taken between two batches

MOST_SWINGS = MAX_SWINGS
MOST_WAVES = MAX_WAVES
MOST_WINDOWS = MAX_WINDOWS
MOST_RECENT = RECENT
MOST_AHEAD = AHEAD


def outlook_of(Engine engine, int64_t first, double spacing):
    """The fields of Python's `Outlook`, from an engine that has searched."""
    cdef Outlook own
    memset(&own, 0, sizeof(Outlook))
    with nogil:
        learn_outlook(&engine.analysis, first, spacing, &own)
    engine.listener.check(engine.control.status)
    cdef Scale scale = own.scale
    cdef int is_logarithmic = scale.form == LOGARITHMIC
    return (
        own.noise, own.level, own.pace, own.horizon, [own.waves[k] for k in range(own.n_waves)],
        own.dispersion, own.typical, own.memory, own.bar,
        [own.swings[k] for k in range(own.n_swings)],
        [is_logarithmic, scale.sign, scale.origin, scale.floor, scale.centre, scale.unit],
        own.is_signed, own.run, own.usual_move,
    )


cdef int fill_table(double* table, Py_ssize_t room, const double[::1] given) except -1:
    if given.shape[0] > room:
        raise ValueError(f"a table of its calendar has over {room} entries")
    for k in range(given.shape[0]):
        table[k] = given[k]
    return <int>given.shape[0]


cdef class Prospect:
    """An outlook with its calendar, which the states of a monitor share."""

    cdef Outlook outlook
    cdef const int64_t[::1] days
    cdef const int64_t[::1] kinds

    def __init__(self, outlook):
        cdef Outlook* own = &self.outlook
        own.noise, own.level, own.pace = <Noise><int>outlook.noise, outlook.level, outlook.pace
        own.dispersion, own.bar, own.horizon = outlook.dispersion, outlook.bar, outlook.horizon
        own.typical, own.memory = outlook.typical, outlook.memory
        own.is_signed, own.run, own.usual_move = outlook.is_signed, outlook.run, outlook.usual_move
        is_logarithmic, sign, origin, least, centre, unit = outlook.scale
        own.scale = Scale(
            LOGARITHMIC if is_logarithmic else LINEAR, sign, origin, least, centre, unit
        )
        for wave in outlook.waves[:MOST_WAVES]:
            own.waves[own.n_waves] = wave
            own.n_waves += 1
        for swing in outlook.swings[:MOST_SWINGS]:
            own.swings[own.n_swings] = swing
            own.n_swings += 1

    def set_calendar(self, int span, week, days, holidays, kinds, effects):
        """`kinds` has each holiday's place among the `effects`."""
        cdef Outlook* own = &self.outlook
        own.calendar.span = span
        own.calendar.n_slots = fill_table(own.calendar.week, 7 * MAX_SLOTS, week)
        own.calendar.has_days = fill_table(own.calendar.days, N_DAY_ENTRIES, days) > 0
        own.calendar.has_holidays = fill_table(own.calendar.holidays, MAX_KINDS, effects) > 0
        if own.calendar.has_holidays:
            self.days, self.kinds = holidays, kinds
            own.holidays = Holidays(&self.days[0], &self.kinds[0], <int>self.days.shape[0])


cdef struct Batch:
    const double* amounts  # NaN at missing steps
    const double* sizes
    const int64_t* seconds  # may be NULL
    int64_t first
    Py_ssize_t size


cdef Py_ssize_t until_alarm(
    Monitor* monitor, const Batch* batch, Py_ssize_t i, bint is_history, Alarm* alarm,
    Control* control,
) noexcept nogil:
    """The index, from i on, of the value that raises the next alarm; else the batch's size."""
    cdef Step step
    for i in range(i, batch.size):
        if i % 65536 == 65535 and stopped(control):
            break
        step = Step(
            batch.first + i, 0 if batch.seconds == NULL else batch.seconds[i], batch.amounts[i],
            batch.sizes[i],
        )
        if not isnan(step.amount) and take_step(monitor, step, is_history, alarm):
            return i
    return batch.size


cdef class MonitorCore:
    """A monitor's state. Once restored, it does not change."""

    cdef Monitor monitor
    cdef Prospect prospect

    def __init__(self, Prospect prospect not None, int direction, double min_change):
        self.prospect, self.monitor.outlook, self.monitor.untold = prospect, &prospect.outlook, 1
        self.monitor.direction, self.monitor.min_change = direction, min_change

    def after(
        self, const double[::1] amounts, const double[::1] sizes, const int64_t[::1] seconds,
        int64_t first, bint is_history,
    ):
        """The state after some steps; and each change's step, start, ratio and if it is told."""
        cdef Batch batch = Batch(&amounts[0], &sizes[0], NULL, first, amounts.shape[0])
        if seconds is not None:
            batch.seconds = &seconds[0]
        cdef Listener listener = Listener()
        cdef Control control = Control(1, OK, &listener.watch)
        cdef MonitorCore later = MonitorCore.__new__(MonitorCore)
        cdef Monitor* monitor = &later.monitor
        cdef Alarm alarm
        cdef Py_ssize_t i = 0
        later.monitor, later.prospect, alarms = self.monitor, self.prospect, []
        while i < batch.size:
            with nogil:
                i = until_alarm(monitor, &batch, i, is_history, &alarm, &control) + 1
            if i <= batch.size:
                alarms.append((alarm.step, alarm.started, alarm.rate_ratio, alarm.is_told))
        listener.check(control.status)
        return later, alarms

    def save(self):
        cdef Monitor* own = &self.monitor
        cdef const Value* value
        saved = {
            "n_since_alarm": own.n_seen,
            "reference": [own.total, own.weight, own.square],
            "windows": [
                [
                    own.windows.starts[k], own.windows.totals[k], own.windows.weights[k],
                    own.windows.old_totals[k], own.windows.old_weights[k],
                ]
                for k in range(own.windows.size)
            ],
            "is_away": own.is_away,
            "untold": own.untold,
        }
        if own.outlook.noise == NORMAL:
            saved |= {"variance": own.values.variance, "run": own.values.run, "recent": []}
        for k in range(own.values.size - 1, -1, -1):
            value = value_before(&own.values, k)
            saved["recent"].append([value.position, value.value, value.predictor])
        return saved

    def restore(self, int64_t n_seen, reference, rows, bint is_away, double untold):
        cdef Monitor* own = &self.monitor
        cdef int k
        own.n_seen, own.windows.size = n_seen, min(len(rows), MOST_WINDOWS)
        own.total, own.weight, own.square = reference
        own.is_away, own.untold = is_away, untold
        for k in range(own.windows.size):
            own.windows.starts[k], own.windows.totals[k], own.windows.weights[k] = rows[k][:3]
            own.windows.old_totals[k], own.windows.old_weights[k] = rows[k][3:]

    def restore_values(self, double variance, double run, recent):
        cdef Monitor* own = &self.monitor
        own.values.variance, own.values.run = variance, run
        for position, value, predictor in recent[:MOST_RECENT]:
            own.values.last, own.values.size = own.values.size, own.values.size + 1
            own.values.recent[own.values.last] = Value(position, value, predictor, NAN)

    def inherit(self, MonitorCore earlier not None):
        """What it owes to the alarms of a monitor that has learnt again."""
        self.monitor.is_away, self.monitor.untold = earlier.monitor.is_away, earlier.monitor.untold


cdef class Lookahead:
    """Holds single values back for as long as a copy of the state shows that they change nothing.
    """

    cdef Monitor monitor
    cdef Prospect prospect
    cdef const int64_t[::1] seconds
    cdef int64_t first
    cdef int room
    cdef double threshold  # NaN if there is none
    cdef double sign
    cdef double[AHEAD] held
    cdef readonly int size

    def __init__(
        self, MonitorCore core not None, int64_t first, int room, seconds, threshold, int sign
    ):
        self.monitor, self.prospect, self.seconds = core.monitor, core.prospect, seconds
        self.first, self.room = first, min(room, AHEAD)
        self.threshold, self.sign = NAN if threshold is None else threshold, sign

    def takes(self, double value):
        """If not, it is spent."""
        cdef Step step = Step(self.first + self.size, 0, value, 1)
        cdef Alarm alarm
        cdef bint is_count = 0 <= value <= MAX_COUNT and value == floor(value)
        if self.size == self.room or isinf(value):
            return False
        if not isnan(value):
            step.second = 0 if self.seconds is None else self.seconds[self.size]
            if not isnan(self.threshold):
                step.amount = self.sign * value > self.sign * self.threshold
            elif self.monitor.outlook.noise != NORMAL and not is_count:
                return False
            if take_step(&self.monitor, step, False, &alarm):
                self.room = self.size
                return False
        self.held[self.size], self.size = value, self.size + 1
        return True

    @property
    def values(self):
        return to_array(self.held, self.size * sizeof(double), float)
