"""Threads, interruption and checked memory for code that runs without the GIL."""

from cython.parallel cimport prange
from libc.stdint cimport uint64_t
from libc.stdlib cimport calloc, free, malloc, realloc
from libc.string cimport memcmp, memcpy, memset

from cpgen._native.random cimport below


cdef extern from "Python.h":
    int PyErr_CheckSignals() except -1
    unsigned long PyThread_get_thread_ident() nogil

cdef extern from "runtime/platform.h" nogil:
    const bint CPGEN_OPENMP
    int omp_get_max_threads()
    bint omp_in_parallel()
    void cpgen_on_fork(void (*in_child)() noexcept nogil)
    void cpgen_nap()
    void cpgen_expect_use(void* memory, size_t size)
    long long cpgen_fetch_add(long long* counter, long long amount)
    double cpgen_seconds()
    bint cpgen_is_set(const int* flag)


cdef struct Team:
    Task task
    void* context
    long long count
    long long taken
    long long finished
    Control* control


cdef double POLL_SECONDS = 0.05
cdef double SPIN_SECONDS = 0.005
cdef double SECONDS_PER_THREAD = 0.00025  # less work than this does not repay waking a thread
cdef size_t SMALL_BYTES = 1024
cdef bint forked = False

HAS_OPENMP = CPGEN_OPENMP
MOST_STEPS = MAX_STEPS
MOST_COUNTED = MAX_COUNT


cdef void note_fork() noexcept nogil:
    global forked
    forked = True


cpgen_on_fork(note_fork)


def run_serially():
    note_fork()


def openmp_threads():
    """OpenMP's own limit, which follows OMP_NUM_THREADS and threadpoolctl."""
    return omp_get_max_threads()


cdef class Listener:
    """Carries Ctrl-C, or a callback's exception, from compiled loops back to the caller."""

    def __cinit__(self):
        self.watch.listener = <void*>self
        self.watch.owner = PyThread_get_thread_ident()
        self.watch.polled_at = cpgen_seconds()

    cdef void interrupt(self, error) noexcept:
        self.error = error
        self.watch.interrupted = True

    def cancel(self, error):
        if self.error is None:
            self.interrupt(error)

    cdef int check(self, Status status) except -1:
        if self.error is not None:
            raise self.error
        if status == NO_MEMORY:
            raise MemoryError("cpgen could not allocate the memory that this fit needs")
        if status == CALLBACK_FAILED:
            raise ValueError("the intensity's callback returned 0, which means that it failed")
        if status == CALLBACK_INVALID:
            raise ValueError(
                "the intensity's callback gave NaN, a negative rate, a falling cumulative mean "
                "or no finite likelihood"
            )
        return 0


cdef void poll(Watch* watch) noexcept with gil:
    try:
        PyErr_CheckSignals()
    except BaseException as error:
        (<Listener>watch.listener).interrupt(error)


cdef void fail(Control* control, Status status) noexcept nogil:
    if control.status == OK:
        control.status = status


cdef bint stopped(Control* control) noexcept nogil:
    """Whether to unwind. Long loops ask often, since this is also where Ctrl-C is seen."""
    cdef Watch* watch = control.watch
    if watch != NULL:
        if (
            watch.listener != NULL and not watch.interrupted
            and PyThread_get_thread_ident() == watch.owner
            and cpgen_seconds() > watch.polled_at + POLL_SECONDS
        ):
            poll(watch)
            watch.polled_at = cpgen_seconds()
        if watch.interrupted or (watch.cancel != NULL and cpgen_is_set(watch.cancel)):
            fail(control, INTERRUPTED)
    return control.status != OK


cdef void* allocate(Py_ssize_t count, size_t size, Control* control) noexcept nogil:
    """Zeroed memory, or NULL with the failure recorded."""
    cdef void* memory
    if count * size <= SMALL_BYTES:  # glibc's calloc passes by its quick cache of small blocks
        memory = reserve_memory(count, size, control)
        return NULL if memory == NULL else memset(memory, 0, count * size)
    memory = calloc(count, size)
    if memory == NULL:
        fail(control, NO_MEMORY)
    return memory


cdef void* reserve_memory(Py_ssize_t count, size_t size, Control* control) noexcept nogil:
    """As `allocate`, for a table that is about to be filled in whole."""
    cdef void* memory = malloc(max(count, 1) * size)
    if memory == NULL:
        fail(control, NO_MEMORY)
    else:
        cpgen_expect_use(memory, count * size)
    return memory


cdef void* reserve_lines(size_t size, Control* control) noexcept nogil:
    """As `reserve_memory`, from the start of a cache line. Only `free_lines` gives it back."""
    cdef void* memory = reserve_memory(1, size + 64, control)
    if memory == NULL:
        return NULL
    cdef void** lines = <void**>((<size_t>memory | 63) + 1)
    (lines - 1)[0] = memory
    return lines


cdef void free_lines(void* lines) noexcept nogil:
    if lines != NULL:
        free((<void**>lines - 1)[0])


cdef bint grow(
    void** items, Py_ssize_t* capacity, Py_ssize_t needed, size_t size, Control* control
) noexcept nogil:
    if needed <= capacity[0]:
        return True
    cdef Py_ssize_t larger = max(needed, 2 * capacity[0], 32)
    cdef void* moved = realloc(items[0], larger * size)
    if moved == NULL:
        fail(control, NO_MEMORY)
        return False
    items[0] = moved
    capacity[0] = larger
    return True


cdef void extend(Ints* ints, const int* items, Py_ssize_t count, Control* control) noexcept nogil:
    if count > 0 and reserve(ints, ints.size + count, control):
        memcpy(ints.items + ints.size, items, count * sizeof(int))
        ints.size += count


cdef void assign(Ints* ints, const Ints* source, Control* control) noexcept nogil:
    ints.size = 0
    extend(ints, source.items, source.size, control)


cdef bint equal(const Ints* left, const Ints* right) noexcept nogil:
    return left.size == right.size and (
        left.size == 0 or memcmp(left.items, right.items, left.size * sizeof(int)) == 0
    )


cdef void sort_roughly(int* items, Py_ssize_t size) noexcept nogil:
    """Quicksort, down to short runs."""
    cdef Py_ssize_t low, high
    cdef uint64_t luck = size
    cdef int pivot
    while size > 16:
        pivot, low, high = items[below(&luck, size)], 0, size - 1
        while low <= high:
            while items[low] < pivot:
                low += 1
            while items[high] > pivot:
                high -= 1
            if low <= high:
                items[low], items[high] = items[high], items[low]
                low, high = low + 1, high - 1
        sort_roughly(items, high + 1)
        items, size = items + low, size - low


cdef void sort_unique(Ints* ints) noexcept nogil:
    """Sort non-negative items and drop repeats."""
    cdef Py_ssize_t i, j, kept = 0
    cdef int item
    if ints.size > 64:
        sort_roughly(ints.items, ints.size)
    for i in range(ints.size):  # insertion sort: chromosomes are short and nearly in order
        item = ints.items[i]
        j = i
        while j > 0 and ints.items[j - 1] > item:
            ints.items[j] = ints.items[j - 1]
            j -= 1
        ints.items[j] = item
    for i in range(ints.size):
        if kept == 0 or ints.items[i] != ints.items[kept - 1]:
            ints.items[kept] = ints.items[i]
            kept += 1
    ints.size = kept


cdef void release(Ints* ints) noexcept nogil:
    free(ints.items)
    memset(ints, 0, sizeof(Ints))


cdef int threads_for(const Control* control, double seconds) noexcept nogil:
    """How many threads pay for work of about this length."""
    # libgomp's pool does not survive a fork: a child that enters a parallel region hangs.
    if control.n_threads == 1 or forked or not CPGEN_OPENMP or omp_in_parallel():
        return 1
    return <int>max(1.0, min(seconds / SECONDS_PER_THREAD, control.n_threads))


cdef void take_tasks(Team* team, bint leads) noexcept nogil:
    cdef long long index = cpgen_fetch_add(&team.taken, 1)
    while index < team.count and not stopped(team.control):
        team.task(team.context, index)
        cpgen_fetch_add(&team.finished, 1)
        index = cpgen_fetch_add(&team.taken, 1)
    # The calling thread waits for the others here, since OpenMP's barrier is deaf to Ctrl-C.
    cdef double since = cpgen_seconds()
    while leads and cpgen_fetch_add(&team.finished, 0) < team.count and not stopped(team.control):
        if cpgen_seconds() > since + SPIN_SECONDS:
            cpgen_nap()


cdef void parallel_for(
    Task task, void* context, Py_ssize_t count, double seconds, Control* control
) noexcept nogil:
    """Run task(context, 0..count-1), which takes about `seconds` in all, until stopped."""
    cdef int thread, n_threads = <int>min(threads_for(control, seconds), count)
    cdef Team team = Team(task, context, count, 0, 0, control)
    cdef Py_ssize_t index
    if n_threads > 1:
        for thread in prange(n_threads, schedule="static", chunksize=1, num_threads=n_threads):
            take_tasks(&team, thread == 0)
        return
    for index in range(count):
        if stopped(control):
            return
        task(context, index)
