cdef enum:
    MAX_STEPS = 2146435072  # 2**31 - 2**20: room for a stride past the last step
    MAX_COUNT = 1000000000  # of events in one step


cdef enum Status:
    OK = 0
    INTERRUPTED
    NO_MEMORY
    CALLBACK_FAILED  # a user's intensity returned 0
    CALLBACK_INVALID  # a user's intensity gave NaN or a negative rate
    TOO_SLOW  # the exact search would pass its time limit
    INFEASIBLE  # no segmentation meets the constraints


cdef struct Watch:  # one per call, shared by all its series and threads
    void* listener  # the Listener to poll; or NULL
    const int* cancel  # a caller's flag; or NULL
    unsigned long owner  # the calling thread; only it may run Python's signal handlers
    double polled_at  # clock time of the last poll
    bint interrupted  # set once a poll has raised


cdef struct Control:  # one per series
    int n_threads  # the most threads to use
    Status status  # the first failure; all loops unwind once it is set
    Watch* watch  # NULL when nothing can interrupt


cdef struct Ints:  # a growable list; all zeros is the empty one
    int* items
    Py_ssize_t size
    Py_ssize_t capacity


ctypedef void (*Task)(void* context, Py_ssize_t index) noexcept nogil


cdef class Listener:
    cdef Watch watch
    cdef object error  # what interrupted the work

    cdef void interrupt(self, error) noexcept
    cdef int check(self, Status status) except -1


cdef void fail(Control* control, Status status) noexcept nogil
cdef bint stopped(Control* control) noexcept nogil
cdef void* allocate(Py_ssize_t count, size_t size, Control* control) noexcept nogil
cdef void* reserve_memory(Py_ssize_t count, size_t size, Control* control) noexcept nogil
cdef void* reserve_lines(size_t size, Control* control) noexcept nogil
cdef void free_lines(void* lines) noexcept nogil
cdef bint grow(
    void** items, Py_ssize_t* capacity, Py_ssize_t needed, size_t size, Control* control
) noexcept nogil
cdef void extend(Ints* ints, const int* items, Py_ssize_t count, Control* control) noexcept nogil
cdef void assign(Ints* ints, const Ints* source, Control* control) noexcept nogil
cdef bint equal(const Ints* left, const Ints* right) noexcept nogil
cdef void sort_unique(Ints* ints) noexcept nogil
cdef void release(Ints* ints) noexcept nogil
cdef int threads_for(const Control* control, double seconds) noexcept nogil
cdef void parallel_for(
    Task task, void* context, Py_ssize_t count, double seconds, Control* control
) noexcept nogil


cdef inline bint has_failed(const Control* control) noexcept nogil:
    """As `stopped`, without its look at the clock: for checks that follow no real work."""
    return control.status != OK


cdef inline bint reserve(Ints* ints, Py_ssize_t needed, Control* control) noexcept nogil:
    return needed <= ints.capacity or grow(
        <void**>&ints.items, &ints.capacity, needed, sizeof(int), control
    )


cdef inline void push(Ints* ints, int item, Control* control) noexcept nogil:
    if reserve(ints, ints.size + 1, control):
        ints.items[ints.size] = item
        ints.size += 1


cdef inline Py_ssize_t count_up_to(const int* items, Py_ssize_t size, long long x) noexcept nogil:
    """How many of the ascending items are at most x."""
    cdef Py_ssize_t low = 0, middle
    while low < size:
        middle = (low + size) // 2
        if items[middle] <= x:
            low = middle + 1
        else:
            size = middle
    return low


cdef inline double* on_a_line(double* room) noexcept nogil:
    """Within 8 more entries. A vector that straddles two cache lines costs twice as much."""
    return <double*>((<size_t>room + 63) & ~<size_t>63)


cdef inline int count_runs(int size, int width) noexcept nogil:
    """Of this width, that cover so many."""
    return (size - 1) // width + 1 if size > 0 else 0
