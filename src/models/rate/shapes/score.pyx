"""The one score by which all accounts of a record compete: their log posterior."""

from libc.math cimport INFINITY
from libc.stdint cimport uint64_t

from cpgen._native.judge cimport REMEMBERED, Weighing
from cpgen._native.memo cimport span_key
from cpgen._native.random cimport scramble
from cpgen._native.rate_priors cimport PRIORS
from cpgen._native.shapes cimport TURN, Shape, is_ramp
from cpgen._native.weighing cimport weigh_account


cdef const Weighing* weighing_of(Judge* judge, Account* account) noexcept nogil:
    """A contest meets most accounts more than once."""
    cdef const Shape* shape
    cdef uint64_t key = 1 + account.sloped
    cdef int k
    for k in range(account.n_shapes):
        shape = &account.shapes[k]
        key = scramble(key + is_ramp(shape.kind)) + span_key(shape.start, shape.end)
    for k in range(min(judge.n_weighed, <int>REMEMBERED)):
        if judge.keys[k] == key:
            return &judge.weighings[k]
    k = judge.n_weighed % REMEMBERED
    judge.keys[k], judge.n_weighed = key, judge.n_weighed + 1
    weigh_account(judge, account, &judge.weighings[k])
    return &judge.weighings[k]


cdef double score_account(Judge* judge, Account* account) noexcept nogil:
    cdef const Weighing* weighing = weighing_of(judge, account)
    cdef Shape* shape
    cdef double prior = -weighing.slope_price, sloping = account.sloped, price = judge.change_price
    cdef double span = judge.cells.edges[judge.cells.size] - judge.cells.edges[0]
    cdef int j, n_columns = judge.n_fixed + account.sloped + account.n_shapes
    judge.latest, account.fit = weighing, weighing.fit
    account.setting, account.scale = weighing.setting, weighing.scales[weighing.setting]
    account.slope, account.slope_error = weighing.slope, weighing.slope_error
    for j in range(account.n_shapes):
        shape = &account.shapes[j]
        shape.size, shape.z_squared = weighing.sizes[j], weighing.z_squares[j]
        if is_ramp(shape.kind):
            sloping += (shape.end - shape.start) / span
        if shape.lender:
            prior -= PRIORS.confirmation if shape.size * shape.sign > 0 else 1e6
        else:
            prior += shape.breadth - weighing.size_prices[j]
            prior -= price + PRIORS.beside_trend * account.sloped * (shape.kind != TURN)
            price = max(price, PRIORS.further_price)  # lenience is for the first alone
    account.score = account.fit + prior - judge.trend_price * min(sloping, 1.0)
    if not account.score > -INFINITY or n_columns > judge.cells.size / 2 + 1:
        account.score = -1e300
    return account.score
