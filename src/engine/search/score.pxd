from libc.string cimport memcpy, memmove

from cpgen._native.cells cimport Cells
from cpgen._native.kernels cimport MAX_CELLS, MAX_COLUMNS, Gls, Noise
from cpgen._native.noises cimport Noises, Posterior
from cpgen._native.prices cimport Pricing
from cpgen._native.shapes cimport Shape, insert_in_order
from cpgen._native.spells cimport Spells
from cpgen._native.terms cimport Terms

cdef enum:
    MAX_SHAPES = 48  # in one panel of a record
    MAX_FIXED = 15  # the rest of the columns


cdef struct Model:  # one explanation of the cells
    double score  # its log posterior
    int noise  # the likeliest
    double scale  # of that noise's variance
    int size
    double nearest  # the log odds of the best shape that it could not add
    Shape[MAX_SHAPES] shapes  # in order


cdef struct Scorer:  # of models on one set of cells. Its tables come first, on cache lines
    Noises noises
    Gls[2] fits
    double[MAX_COLUMNS][MAX_CELLS] columns  # of the model that was scored last
    Cells cells
    Pricing pricing
    Posterior posterior  # likewise
    int n_fixed  # columns that every model has: a level, slow waves, and a trend that was asked for
    double freedom


cdef void open_scorer(
    Scorer* scorer, const Terms* terms, const Spells* spells, Noise noise
) noexcept nogil
cdef void fill_shapes(Scorer* scorer, const Model* model) noexcept nogil
cdef double score_model(Scorer* scorer, Model* model) noexcept nogil


cdef inline void copy_model(Model* target, const Model* source) noexcept nogil:
    memcpy(target, source, <const char*>(source.shapes + source.size) - <const char*>source)


cdef inline void empty_model(Model* model) noexcept nogil:
    model.size, model.nearest = 0, 0


cdef inline int put_shape(Model* model, Shape shape) noexcept nogil:
    model.size += 1
    return <int>insert_in_order(model.shapes, model.size - 1, shape)


cdef inline void drop_shapes(Model* model, int first, int count) noexcept nogil:
    model.size -= count
    memmove(
        model.shapes + first, model.shapes + first + count, (model.size - first) * sizeof(Shape)
    )
