"""What a shape pays: minus the log of its prior mass, over all that fit about as well.

For a date that is the width of its posterior over that of its prior. A start is uniform, and a
length is uniform in its logarithm.
"""

from libc.math cimport M_PI, log, sqrt

from cpgen._native.kernels cimport WIDTH
from cpgen._native.noises cimport power_of, showing
from cpgen._native.rate_priors cimport PRIORS
from cpgen._native.shapes cimport (
    EPISODE, GRADUAL, STEP, TREND, TURN, Kind, kind_of, passes,
)

# of the record: a slope that is briefer is more often a jump, and an episode more often weather;
cdef double BRIEF = 0.04
cdef double RARER = 0.125  # the briefest episodes are this share as likely
cdef double REFUTED = 1e6  # nats, for a shape of the values' that the events show the other way
cdef double ROUNDING = 1e-9  # of a size between two stretches without events, which goes no way


cdef void set_noise(Pricing* pricing, const Noises* noises, int noise, double scale) noexcept nogil:
    pricing.white = scale * pricing.cells.length / pricing.cells.weight
    pricing.power, pricing.memory = power_of(noise), noises.memories[noise // WIDTH % 2]


cdef double blur_over(const Pricing* pricing, const Shape* shape, double length) noexcept nogil:
    cdef double swing = pricing.power * showing(length, pricing.memory) if pricing.power else 0
    return pricing.white * (1 + swing) / (shape.size * shape.size + 1e-100)


cdef double bend_width(const Pricing* pricing, Shape* shape, double length) noexcept nogil:
    """Of the date at which a slope of this length starts or ends."""
    cdef double width = PRIORS.bend_width * sqrt(length * blur_over(pricing, shape, length / 2))
    shape.doubt = max(shape.doubt, min(width / sqrt(2 * M_PI), length))
    return width


cdef double date_mass(const Pricing* pricing, Shape* shape, Kind kind, double span) noexcept nogil:
    cdef double rise = shape.top - shape.start, fall = shape.end - shape.top, width, mass
    shape.blur, shape.doubt = blur_over(pricing, shape, 1), 0
    cdef double jump = min(1 + PRIORS.jump_width * shape.blur, span / 4)
    # a wide posterior meets the swing too
    shape.blur = blur_over(pricing, shape, PRIORS.swing_reach * jump)
    jump = min(1 + PRIORS.jump_width * shape.blur, span / 4)
    if kind == STEP:
        return PRIORS.step_share * jump / span
    cdef double lengths = 1 if kind == TURN else log(2 * span / min(pricing.cells.length, 8.0))
    if kind == EPISODE:
        mass = PRIORS.episode_share * min(jump, fall) / span * min(jump / fall, 1.0) / lengths
        return mass * (fall + RARER * BRIEF * span) / (fall + BRIEF * span)
    width = min(max(jump, bend_width(pricing, shape, rise)), span / 4) if rise else jump
    cdef double brief = max(BRIEF * span, 6.0)
    if kind == TURN:
        return PRIORS.turn_share / 2 * min(width, rise) / span
    if kind == GRADUAL:
        return (
            PRIORS.gradual_share * width / span * min(width / rise, 1.0) / lengths
            / (1 + (brief / rise) ** 2)
        )
    mass = PRIORS.peak_share / 2 * min(width, rise + fall) / span
    if rise:  # half of all peaks start with a jump
        mass *= min(2 * width / rise, 1.0) / lengths / (1 + (4 * pricing.cells.length / rise) ** 2)
    return mass * min(max(jump, 2 * bend_width(pricing, shape, fall)) / fall, 1.0) / lengths


cdef double count_price(const Pricing* pricing, int n_others) noexcept nogil:
    """Of one more shape. They could have come in any order; and lenience is for the first alone."""
    if n_others <= 0:
        return pricing.first_price
    return max(pricing.first_price, 0.0) + PRIORS.further_price - log(n_others + 1)


cdef double set_price(
    const Pricing* pricing, Shape* shape, bint is_sloped, int n_others
) noexcept nogil:
    """Given its size and z. The prior on z is Cauchy's."""
    cdef Kind kind = kind_of(shape, pricing.n_steps)
    cdef double span = pricing.cells.edges[pricing.cells.size] - pricing.cells.edges[0]
    cdef double sizes = (
        PRIORS.usual_z * sqrt(M_PI / 2) * (1 + shape.z_squared / PRIORS.usual_z ** 2)
    )
    if shape.sign:
        shape.price = PRIORS.confirmation if shape.size * shape.sign > -ROUNDING else REFUTED
    elif kind == TREND:
        shape.price = PRIORS.trend_price + log(sizes)
    else:
        shape.price = log(sizes / date_mass(pricing, shape, kind, span)) + pricing.extra_price
        shape.price += count_price(pricing, n_others)
        if is_sloped:
            shape.price += PRIORS.beside_trend * (kind != TURN)
        elif not passes(shape):
            shape.price += PRIORS.trend_price * (shape.top - shape.start) / span
    return shape.price
