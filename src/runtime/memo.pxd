# A fixed-size memory of computed values that threads share without locks.
#
# A slot's first word is its key mixed with its contents, so a slot caught half written reads as
# a miss. Values are pure functions of their keys: a hit or a miss changes only the time taken.

from libc.stdint cimport uint64_t

from cpgen._native.random cimport scramble
from cpgen._native.runtime cimport Control, allocate

ctypedef volatile uint64_t SharedWord


cdef struct Memo:
    uint64_t* words  # NULL when nothing is remembered
    uint64_t mask  # slots less one
    int width  # words in a value


cdef inline void create_memo(
    Memo* memo, double slots, int width, Control* control
) noexcept nogil:
    cdef Py_ssize_t size = 64
    while size < slots:
        size *= 2
    memo.words = <uint64_t*>allocate(size * (width + 1), sizeof(uint64_t), control)
    memo.mask = size - 1
    memo.width = width


cdef inline uint64_t span_key(int start, int stop) noexcept nogil:
    return scramble((<uint64_t>start << 32) + <uint64_t>stop)


cdef inline SharedWord* slot_at(const Memo* memo, uint64_t place) noexcept nogil:
    return memo.words + (place & memo.mask) * (memo.width + 1)


cdef inline bint recall(const Memo* memo, uint64_t key, uint64_t* value) noexcept nogil:
    cdef SharedWord* slot
    cdef uint64_t check
    cdef int way, i
    for way in range(4):
        slot = slot_at(memo, key ^ way)
        check = slot[0]
        if check == 0:
            break
        for i in range(memo.width):
            value[i] = slot[i + 1]
            check -= value[i] * (2 * i + 1)
        if check == key:
            return True
    return False


cdef inline void remember(const Memo* memo, uint64_t key, const uint64_t* value) noexcept nogil:
    cdef SharedWord* slot = slot_at(memo, key ^ (key >> 62))  # evicted if all four are taken
    cdef int way, i
    for way in range(4):
        if slot_at(memo, key ^ way)[0] == 0:
            slot = slot_at(memo, key ^ way)
            break
    for i in range(memo.width):
        slot[i + 1] = value[i]
        key += value[i] * (2 * i + 1)
    slot[0] = key
