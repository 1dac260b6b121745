"""Python's handle on a monitor."""

from libc.math cimport isnan
from libc.stdint cimport int64_t

from cpgen._native.record cimport HARMONICS, MAX_CYCLES
from cpgen._native.kernels cimport MAX_WINDOWS, Noise
from cpgen._native.runtime cimport OK, Control, Listener, stopped
from cpgen._native.monitor cimport MAX_SWINGS, Alarm, Monitor, Step, remember_step, test_step

MOST_SWINGS = MAX_SWINGS
MOST_WAVES = HARMONICS * MAX_CYCLES
MOST_WINDOWS = MAX_WINDOWS


cdef struct Batch:
    const double* values  # events; NaN at missing steps
    const double* offsets  # may be NULL
    const double* trials  # likewise
    int64_t first
    Py_ssize_t size


cdef inline Step step_at(const Batch* batch, Py_ssize_t i) noexcept nogil:
    cdef Step step = Step(batch.values[i], 0 if batch.offsets == NULL else batch.offsets[i], 1)
    if batch.trials != NULL:
        step.amount, step.trials = step.amount / batch.trials[i], batch.trials[i]
    return step


cdef Py_ssize_t until_alarm(
    Monitor* monitor, const Batch* batch, Py_ssize_t i, bint learning, Alarm* alarm,
    Control* control,
) noexcept nogil:
    """The index, from i on, of the value that raises the next alarm; else the batch's size."""
    cdef int64_t position
    for i in range(i, batch.size):
        if i % 65536 == 65535 and stopped(control):
            break
        if isnan(batch.values[i]):
            continue
        position = batch.first + i
        if learning:
            remember_step(monitor, position, step_at(batch, i))
        elif test_step(monitor, position, step_at(batch, i), alarm):
            return i
    return batch.size


cdef class MonitorCore:
    """A monitor's state. Once restored, it does not change."""

    cdef Monitor monitor

    def __init__(self, outlook, int direction):
        self.monitor.direction = direction
        self.monitor.outlook.noise = <Noise><int>outlook.noise
        self.monitor.outlook.level, self.monitor.outlook.pace = outlook.level, outlook.pace
        self.monitor.outlook.dispersion, self.monitor.outlook.bar = outlook.dispersion, outlook.bar
        self.monitor.outlook.typical, self.monitor.outlook.memory = outlook.typical, outlook.memory
        self.monitor.outlook.horizon = outlook.horizon
        for wave in outlook.waves[:MOST_WAVES]:
            self.monitor.outlook.waves[self.monitor.outlook.n_waves] = wave
            self.monitor.outlook.n_waves += 1
        for swing in outlook.swings[:MOST_SWINGS]:
            self.monitor.outlook.swings[self.monitor.outlook.n_swings] = swing
            self.monitor.outlook.n_swings += 1

    def after(
        self, const double[::1] values, int64_t first, const double[::1] offsets,
        const double[::1] trials, bint learning,
    ):
        """The state after some steps; and each change's step, start, ratio and if it is told."""
        cdef Batch batch = Batch(&values[0], NULL, NULL, first, values.shape[0])
        if offsets is not None:
            batch.offsets = &offsets[0]
        if trials is not None:
            batch.trials = &trials[0]
        cdef Listener listener = Listener()
        cdef Control control = Control(1, OK, &listener.watch)
        cdef MonitorCore later = MonitorCore.__new__(MonitorCore)
        cdef Monitor* monitor = &later.monitor
        cdef Alarm alarm
        cdef Py_ssize_t i = 0
        later.monitor, alarms = self.monitor, []
        while i < batch.size:
            with nogil:
                i = until_alarm(monitor, &batch, i, learning, &alarm, &control) + 1
            if i <= batch.size:
                alarms.append((alarm.step, alarm.started, alarm.rate_ratio, alarm.is_told))
        listener.check(control.status)
        return later, alarms

    @property
    def state(self):
        """The steps seen, the reference, a row for each window, and whether it is away."""
        cdef Monitor* v = &self.monitor
        rows = [
            [
                v.windows.starts[k], v.windows.totals[k], v.windows.weights[k],
                v.windows.old_totals[k], v.windows.old_weights[k],
            ]
            for k in range(v.windows.size)
        ]
        return v.n_seen, [v.total, v.weight, v.square], rows, v.is_away

    def restore(self, int64_t n_seen, reference, rows, bint is_away):
        cdef Monitor* v = &self.monitor
        cdef int k
        v.n_seen, v.windows.size = n_seen, min(len(rows), MOST_WINDOWS)
        v.total, v.weight, v.square = reference
        v.is_away = is_away
        for k in range(v.windows.size):
            v.windows.starts[k], v.windows.totals[k], v.windows.weights[k] = rows[k][:3]
            v.windows.old_totals[k], v.windows.old_weights[k] = rows[k][3:]
