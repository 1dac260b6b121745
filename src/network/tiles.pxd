from cpgen._native.departures cimport Parts, Scatter
from cpgen._native.grid cimport MAX_BLOCKS, MAX_PARTS, Box
from cpgen._native.kernels cimport WIDTH

cdef enum:
    MAX_SPANS = 160


cdef struct Tile:  # some stations' blocks, side by side
    float[MAX_BLOCKS][WIDTH] pulls
    float[MAX_BLOCKS][WIDTH] precisions
    float[MAX_BLOCKS][WIDTH] scores  # each one's z
    float[MAX_PARTS][WIDTH] shares  # of its block's weight, that lies before each part
    float[MAX_PARTS][WIDTH] jumps  # the evidence within that block for a rise that ends there
    float[MAX_PARTS][WIDTH] jump_weights
    float[WIDTH] squares
    float[WIDTH] freedom
    float trust  # in the z that it gives
    float lent  # of those squares, by the network
    float[WIDTH] least  # precision on either side


cdef struct Running:  # a tile's sums up to each part, with its blocks in some order
    float[MAX_PARTS + 1][WIDTH] pulls
    float[MAX_PARTS + 1][WIDTH] precisions
    float[MAX_PARTS + 1][WIDTH] straddled  # precision that a block loses by being cut there
    float[MAX_PARTS + 1][WIDTH] jumps
    float[MAX_PARTS + 1][WIDTH] jump_weights


cdef struct Order:  # of the blocks
    int size
    int[MAX_BLOCKS] blocks
    float[MAX_BLOCKS] signs
    float scale  # of their levels, which makes up for what other signs move into the mean


cdef int list_spans(int n_blocks, Box* spans) noexcept nogil
cdef void fill_tiles(
    const Parts* parts, int n_stations, int n_blocks, Scatter scatter, double trust, Tile* tiles
) noexcept nogil
cdef void add_up(const Tile* tile, const Order* order, Running* out) noexcept nogil
cdef void fill_z(
    const Tile* tile, const Order* order, const Running* sums, const Box* spans, int count, float* z
) noexcept nogil
