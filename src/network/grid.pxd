cdef enum:
    GRID_CELLS = 200  # room for the most, and for the kernels' padding
    MAX_PHASES = 13
    MAX_BLOCKS = 21
    PARTS = 4  # of a block
    MAX_PARTS = 84


cdef struct Box:  # of cells, or of parts
    int first
    int stop


cdef struct Grid:  # the cells that all stations share, and the blocks that those make
    int n_steps
    int size
    int[GRID_CELLS + 1] edges
    int n_phases  # of the season; 1 if there is none
    int[GRID_CELLS] phases
    int n_blocks  # whole years, where there are enough. They are taken to be independent
    int[MAX_PARTS + 1] cuts  # the cell that starts each part
    double trust  # in a lasting move's z, as far as that is so
    double year  # in steps; 0 if that is unknown


cdef Grid lay_grid(int n_steps, double cycle, double year) noexcept nogil


cdef inline int block_start(const Grid* grid, int block) noexcept nogil:
    return grid.cuts[PARTS * block]
