"""Python's handle on a watch for changes."""

from libc.math cimport isnan
from libc.stdint cimport int64_t

from cpgen._native.baseline cimport HARMONICS, MAX_CYCLES
from cpgen._native.kernels cimport MAX_WINDOWS, Noise
from cpgen._native.runtime cimport OK, Control, Listener, stopped
from cpgen._native.watch cimport Alarm, Vigil, remember_step, watch_step

MOST_WAVES = HARMONICS * MAX_CYCLES
MOST_WINDOWS = MAX_WINDOWS


cdef struct Batch:
    const double* values  # NaN at missing steps
    const int64_t* positions  # NULL if they run on from `first`
    const double* log_exposure  # may be NULL
    int64_t first
    Py_ssize_t size
    double sign  # 0 if the values are counts
    double threshold


cdef inline double amount_at(const Batch* batch, Py_ssize_t i) noexcept nogil:
    if batch.sign == 0:
        return batch.values[i]
    return batch.sign * batch.values[i] > batch.sign * batch.threshold


cdef Py_ssize_t until_alarm(
    Vigil* vigil, const Batch* batch, Py_ssize_t i, bint learning, Alarm* alarm, Control* control
) noexcept nogil:
    """The index, from i on, of the value that raises the next alarm; else the batch's size."""
    cdef int64_t position
    cdef double offset
    for i in range(i, batch.size):
        if i % 65536 == 65535 and stopped(control):
            break
        if isnan(batch.values[i]):
            continue
        position = batch.first + i if batch.positions == NULL else batch.positions[i]
        offset = 0 if batch.log_exposure == NULL else batch.log_exposure[i]
        if learning:
            remember_step(vigil, position, amount_at(batch, i), offset)
        elif watch_step(vigil, position, amount_at(batch, i), offset, alarm):
            return i
    return batch.size


cdef class Watcher:
    """Not for two threads at once."""

    cdef Vigil vigil
    cdef double sign, threshold

    def __init__(self, outlook, double sign, double threshold):
        self.sign, self.threshold = sign, threshold
        self.vigil.outlook.noise = <Noise><int>outlook.noise
        self.vigil.outlook.level, self.vigil.outlook.pace = outlook.level, outlook.pace
        self.vigil.outlook.dispersion, self.vigil.outlook.bar = outlook.dispersion, outlook.bar
        self.vigil.outlook.typical, self.vigil.outlook.memory = outlook.typical, outlook.memory
        self.vigil.outlook.horizon = outlook.horizon
        for wave in outlook.waves[:MOST_WAVES]:
            self.vigil.outlook.waves[self.vigil.outlook.n_waves] = wave
            self.vigil.outlook.n_waves += 1

    def take(
        self, const double[::1] values, int64_t first, const int64_t[::1] positions,
        const double[::1] log_exposure, bint learning=False,
    ):
        """Each alarm's step, start and rate ratio. If interrupted, none of the values is taken."""
        cdef Batch batch = Batch(
            &values[0], NULL, NULL, first, values.shape[0], self.sign, self.threshold
        )
        if positions is not None:
            batch.positions = &positions[0]
        if log_exposure is not None:
            batch.log_exposure = &log_exposure[0]
        cdef Listener listener = Listener()
        cdef Control control = Control(1, OK, &listener.watch)
        cdef Vigil vigil = self.vigil
        cdef Alarm alarm
        cdef Py_ssize_t i = 0
        alarms = []
        while i < batch.size:
            with nogil:
                i = until_alarm(&vigil, &batch, i, learning, &alarm, &control) + 1
            if i <= batch.size:
                alarms.append((alarm.step, alarm.started, alarm.rate_ratio))
        listener.check(control.status)
        self.vigil = vigil
        return alarms

    @property
    def state(self):
        """The steps seen, the reference, and a row for each window."""
        cdef Vigil* v = &self.vigil
        rows = [
            [
                v.windows.starts[k], v.windows.totals[k], v.windows.weights[k],
                v.windows.old_totals[k], v.windows.old_weights[k],
            ]
            for k in range(v.windows.size)
        ]
        return v.n_seen, [v.total, v.weight, v.square], rows

    def restore(self, int64_t n_seen, reference, rows):
        cdef Vigil* v = &self.vigil
        cdef int k
        v.n_seen, v.windows.size = n_seen, min(len(rows), MOST_WINDOWS)
        v.total, v.weight, v.square = reference
        for k in range(v.windows.size):
            v.windows.starts[k], v.windows.totals[k], v.windows.weights[k] = rows[k][:3]
            v.windows.old_totals[k], v.windows.old_weights[k] = rows[k][3:]
