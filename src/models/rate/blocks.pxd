from cpgen._native.baseline cimport Sheet
from cpgen._native.runtime cimport Control


cdef void gather_blocks(Sheet* sheet, double dispersion, Control* control) noexcept nogil
cdef void load_blocks(Sheet* sheet, int first, int stop, double level) noexcept nogil
cdef void load_stretch(Sheet* sheet, int first, int stop, double level) noexcept nogil
