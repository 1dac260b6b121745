"""L-BFGS-B (Byrd, Lu, Nocedal and Zhu, 1995) for a few variables, with no GIL and no allocation.

With so few variables the limited-memory matrix is cheaper to form than to keep in its compact
representation. The iterates are the same.
"""

from libc.math cimport INFINITY, fabs, isfinite, sqrt
from libc.string cimport memcpy

cdef enum:
    MEMORY = 10
    MAX_TRIALS = 40

cdef double SUFFICIENT_DECREASE = 1e-4
cdef double CURVATURE = 0.9
cdef double EPSILON = 2.220446049250313e-16

ctypedef double[MAX_VARIABLES] Vector


cdef struct Iterate:
    Vector x
    Vector gradient
    double value


cdef struct Curvature:
    Vector[MEMORY] steps  # a ring of the latest moves
    Vector[MEMORY] changes  # and of what they did to the gradient
    int count  # pairs ever stored
    Vector[MAX_VARIABLES] matrix


cdef inline double dot(const double* left, const double* right, int size) noexcept nogil:
    cdef double total = 0
    cdef int i
    for i in range(size):
        total += left[i] * right[i]
    return total


cdef inline double project(const Minimization* task, int i, double x) noexcept nogil:
    return min(max(x, task.lower[i]), task.upper[i])


cdef inline double room(const Minimization* task, int i, double x, double move) noexcept nogil:
    """The multiple of `move` that takes variable i from x to its bound."""
    if move == 0:
        return INFINITY
    return ((task.upper[i] if move > 0 else task.lower[i]) - x) / move


cdef void form_matrix(Curvature* model, int size) noexcept nogil:
    """Apply the remembered BFGS updates, oldest first, to a scaled identity."""
    cdef Vector image
    cdef double scale = 1, along, secant
    cdef double* step
    cdef double* change
    cdef int i, j, pair
    if model.count > 0:
        pair = (model.count - 1) % MEMORY
        change = model.changes[pair]
        scale = dot(change, change, size) / dot(change, model.steps[pair], size)
    for i in range(size):
        for j in range(size):
            model.matrix[i][j] = scale if i == j else 0
    for pair in range(max(0, model.count - MEMORY), model.count):
        step = model.steps[pair % MEMORY]
        change = model.changes[pair % MEMORY]
        for i in range(size):
            image[i] = dot(model.matrix[i], step, size)
        along = dot(step, image, size)
        secant = dot(step, change, size)
        for i in range(size):
            for j in range(size):
                model.matrix[i][j] += change[i] * change[j] / secant - image[i] * image[j] / along


cdef void remember(
    Curvature* model, const Iterate* old, const Iterate* new, int size
) noexcept nogil:
    cdef Vector step, change
    cdef int i
    for i in range(size):
        step[i] = new.x[i] - old.x[i]
        change[i] = new.gradient[i] - old.gradient[i]
    if dot(step, change, size) > EPSILON * dot(change, change, size):
        memcpy(model.steps[model.count % MEMORY], step, size * sizeof(double))
        memcpy(model.changes[model.count % MEMORY], change, size * sizeof(double))
        model.count += 1


cdef void cauchy_point(
    const Minimization* task, const Curvature* model, const Iterate* at, double* move, bint* free
) noexcept nogil:
    """The move to the model's first minimum along the projected steepest descent."""
    cdef Vector direction, breakpoints
    cdef double travelled = 0, slope, bend, image, length
    cdef int i, nearest, size = task.size
    for i in range(size):
        move[i] = 0
        breakpoints[i] = room(task, i, at.x[i], -at.gradient[i])
        free[i] = breakpoints[i] > 0 and task.lower[i] < task.upper[i]
        direction[i] = -at.gradient[i] if free[i] else 0
    while True:
        slope = bend = 0
        nearest = -1
        for i in range(size):
            image = dot(model.matrix[i], direction, size)
            slope += at.gradient[i] * direction[i] + move[i] * image
            bend += direction[i] * image
            if free[i] and (nearest < 0 or breakpoints[i] < breakpoints[nearest]):
                nearest = i
        if not (slope < 0 and bend > 0):
            return
        length = min(-slope / bend, breakpoints[nearest] - travelled)
        for i in range(size):
            move[i] += length * direction[i]
        if length < breakpoints[nearest] - travelled:
            return
        travelled = breakpoints[nearest]
        direction[nearest] = 0
        free[nearest] = False


cdef bint solve(Vector* matrix, double* vector, int size) noexcept nogil:
    """Overwrite vector with the solution, by Cholesky. False if the matrix is not definite."""
    cdef int i, j
    cdef double rest
    for i in range(size):
        for j in range(i):
            matrix[i][j] = (matrix[i][j] - dot(matrix[i], matrix[j], j)) / matrix[j][j]
        rest = matrix[i][i] - dot(matrix[i], matrix[i], i)
        if not rest > 0:
            return False
        matrix[i][i] = sqrt(rest)
        vector[i] = (vector[i] - dot(matrix[i], vector, i)) / matrix[i][i]
    for i in range(size - 1, -1, -1):
        for j in range(i + 1, size):
            vector[i] -= matrix[j][i] * vector[j]
        vector[i] /= matrix[i][i]
    return True


cdef void minimize_subspace(
    const Minimization* task, const Curvature* model, const Iterate* at, double* move, bint* free
) noexcept nogil:
    """Continue the move towards the model's minimum over the variables that are still free."""
    cdef Vector[MAX_VARIABLES] reduced
    cdef Vector newton
    cdef int[MAX_VARIABLES] chosen
    cdef int i, j, count = 0
    cdef double share = 1
    for i in range(task.size):
        if free[i]:
            chosen[count] = i
            newton[count] = -at.gradient[i] - dot(model.matrix[i], move, task.size)
            for j in range(count + 1):
                reduced[count][j] = model.matrix[i][chosen[j]]
            count += 1
    if not solve(reduced, newton, count):
        return
    for j in range(count):
        i = chosen[j]
        share = min(share, max(0.0, room(task, i, at.x[i] + move[i], newton[j])))
    for j in range(count):
        move[chosen[j]] += share * newton[j]


cdef inline bint evaluate(const Minimization* task, Iterate* at) noexcept nogil:
    return task.objective(task.size, at.x, &at.value, at.gradient, task.user_data) != 0


cdef Outcome search_line(
    const Minimization* task, const Iterate* origin, const double* move, double length,
    Iterate* best,
) noexcept nogil:
    """Bracket and narrow a step that meets the strong Wolfe conditions."""
    cdef int i, size = task.size
    cdef double descent = dot(origin.gradient, move, size), longest = 1e10
    cdef double near = 0, near_slope = descent, far = INFINITY, far_value = INFINITY
    cdef double slope, width, share
    cdef Iterate trial
    best[0] = origin[0]
    if not descent < 0:
        return STALLED
    for i in range(size):
        longest = min(longest, max(1.0, room(task, i, origin.x[i], move[i])))
    for _ in range(MAX_TRIALS):
        for i in range(size):
            trial.x[i] = project(task, i, origin.x[i] + length * move[i])
        if not evaluate(task, &trial):
            return FAILED
        slope = dot(trial.gradient, move, size)
        if (
            isfinite(slope)
            and -INFINITY < trial.value < best.value
            and trial.value <= origin.value + SUFFICIENT_DECREASE * length * descent
        ):
            if slope * (far - near) > 0:
                far, far_value = near, best.value
            near, near_slope = length, slope
            best[0] = trial
            if fabs(slope) <= -CURVATURE * descent or (length >= longest and slope < 0):
                break
        else:
            far, far_value = length, trial.value
        if far == INFINITY:
            length = min(4 * length, longest)
            continue
        width = far - near
        if fabs(width * near_slope) <= EPSILON * fabs(best.value):
            break
        share = -0.5 * near_slope * width / (far_value - best.value - near_slope * width)
        length = near + width * (min(share, 0.9) if share > 0.1 else 0.1)
    return CONVERGED if near > 0 else STALLED


cdef bint is_stationary(const Minimization* task, const Iterate* at) noexcept nogil:
    cdef int i
    for i in range(task.size):
        if not fabs(project(task, i, at.x[i] - at.gradient[i]) - at.x[i]) <= (
            task.gradient_tolerance
        ):
            return False
    return True


cdef Outcome descend(Minimization* task, Iterate* at) noexcept nogil:
    cdef Curvature model
    cdef Iterate best
    cdef Vector move
    cdef bint[MAX_VARIABLES] free
    cdef Outcome outcome
    cdef double length, gain
    model.count = 0
    while not is_stationary(task, at):
        if task.n_iterations == task.max_iterations:
            return OUT_OF_ITERATIONS
        task.n_iterations += 1
        form_matrix(&model, task.size)
        cauchy_point(task, &model, at, move, free)
        minimize_subspace(task, &model, at, move, free)
        length = 1 if model.count > 0 else min(1.0, 1 / sqrt(dot(move, move, task.size)))
        outcome = search_line(task, at, move, length, &best)
        if outcome == STALLED and model.count > 0:
            model.count = 0  # the curvature may be stale: try plain descent before giving up
            continue
        if outcome != CONVERGED:
            return outcome
        remember(&model, at, &best, task.size)
        gain = at.value - best.value
        at[0] = best
        if gain <= task.value_tolerance * max(fabs(at.value), 1.0):
            break
    return CONVERGED


cdef Outcome minimize(Minimization* task, double* x) noexcept nogil:
    """Move x to a local minimum within the bounds."""
    cdef Iterate at
    cdef int i
    task.n_iterations = 0
    task.value = INFINITY
    for i in range(task.size):
        at.x[i] = project(task, i, x[i])
    if not evaluate(task, &at) or not isfinite(at.value + dot(at.gradient, at.gradient, task.size)):
        return FAILED
    cdef Outcome outcome = descend(task, &at)
    memcpy(x, at.x, task.size * sizeof(double))
    task.value = at.value
    return outcome
