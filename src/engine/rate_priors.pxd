cdef struct Priors:  # rate_priors.pyx explains each
    double first_price
    double further_price
    double trend_price
    double beside_trend
    double step_share
    double episode_share
    double gradual_share
    double turn_share
    double peak_share
    double usual_z
    double jump_width
    double bend_width
    double swing_reach
    double spell_correlation
    double swings_alone
    double usual_wander
    double no_swing
    double larger_swing
    double short_memory
    double long_memory
    double long_swing
    double year_swing
    double widest_swing
    double year_kurtosis
    double spell_chance
    double tail_alone
    double confirmation
    double spread_price
    double wave_price
    double harmonic_price
    double spike_chance
    double step_price
    double brevity


cdef Priors PRIORS
cdef double USUAL_FALSE_ALARMS, FEWEST_FALSE_ALARMS, MOST_FALSE_ALARMS
cdef double FEWEST_CYCLES  # in a record, for a cycle to be told from changes

cdef double first_price(double false_alarms) noexcept nogil
