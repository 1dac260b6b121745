from libc.stdint cimport int64_t

from cpgen.capi cimport Alarm, Error, Series, Settings


cdef Error open_watcher(const Series* given, const Settings* asked, void** opened) noexcept nogil
cdef Error update_watcher(
    void* opened, const Series* given, const Alarm** alarms, size_t* n_alarms
) noexcept nogil
cdef int64_t steps_watched(const void* opened) noexcept nogil
cdef void close_watcher(void* opened) noexcept nogil
